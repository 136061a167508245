using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Events;

namespace Warpline.Checkpoints;

/// <summary>
/// The addresses of a queue's events, grouped by target with a counting sort. The queue's memory is pinned, and it must
/// not change while this is in use.
/// </summary>
/// <remarks>
/// The tables are in unmanaged memory, so that they are given back at once and not at the next full garbage collection.
/// </remarks>
internal sealed unsafe class EventsByTarget : IDisposable
{
    /// <summary>The events lie anywhere in memory, so they are fetched this many ahead of their use.</summary>
    private const int PrefetchDistance = 16;

    // For each range of the LP's components, its first id and how many components come before it.
    private readonly int[] firstIds;
    private readonly int[] firstPositions;

    // The events of the component at a position end at ends[position], where those of the next begin.
    private readonly int* ends;
    private readonly nint* addresses;
    private readonly int count;

    /// <param name="queue">The LP's queue.</param>
    /// <param name="ranges">The LP's components, in order of id.</param>
    public EventsByTarget(EventQueue queue, IReadOnlyList<(int First, int Count)> ranges)
    {
        firstIds = [.. ranges.Select(range => range.First)];
        firstPositions = new int[ranges.Count];
        int components = 0;
        for (int i = 0; i < ranges.Count; i++)
        {
            firstPositions[i] = components;
            components += ranges[i].Count;
        }

        count = queue.Count;
        ends = (int*)NativeMemory.AllocZeroed((nuint)components, sizeof(int));
        addresses = (nint*)NativeMemory.Alloc((nuint)count, (nuint)sizeof(nint));
        queue.Visit(Count);
        int start = 0;
        for (int position = 0; position < components; position++)
        {
            int own = ends[position];
            ends[position] = start;
            start += own;
        }

        Debug.Assert(start == count, "The queue shows as many events as it counts.");
        queue.Visit(Place);
    }

    /// <summary>The events of the LP's component at a position in the order of ids.</summary>
    public ReadOnlySpan<nint> At(int position)
    {
        int start = position == 0 ? 0 : ends[position - 1];
        int end = ends[position];
        for (int ahead = start + PrefetchDistance; ahead < Math.Min(count, end + PrefetchDistance); ahead++)
        {
            Prefetch.Slot((Event*)addresses[ahead]);
        }

        return new ReadOnlySpan<nint>(addresses + start, end - start);
    }

    public void Dispose()
    {
        NativeMemory.Free(ends);
        NativeMemory.Free(addresses);
    }

    private bool Count(in Event e)
    {
        ends[PositionOf(e.Target)]++;
        return true;
    }

    private bool Place(in Event e)
    {
        ref int next = ref ends[PositionOf(e.Target)];
        fixed (Event* slot = &e)
        {
            addresses[next] = (nint)slot;
        }

        next++;
        return true;
    }

    private int PositionOf(int id)
    {
        int found = firstIds.Length == 1 ? 0 : Array.BinarySearch(firstIds, id);
        int range = found >= 0 ? found : ~found - 1;
        Debug.Assert(id >= firstIds[range], "A pending event is for one of the LP's own components.");
        return firstPositions[range] + (id - firstIds[range]);
    }
}
