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

    // For each range of components, its first id and how many components come before it. The last position is that of
    // a range which would follow.
    private readonly int[] firstIds;
    private readonly int[] firstPositions;

    // The events of the component at a position end at ends[position], where those of the next begin.
    private readonly int* ends;
    private readonly nint* addresses;

    // The wanted events as the queue shows them, until they are sorted.
    private readonly Found* found;
    private int count;

    /// <param name="queue">The LP's queue.</param>
    /// <param name="ranges">Some of its components, in order of id. The events of the others are left out.</param>
    public EventsByTarget(EventQueue queue, IReadOnlyList<(int First, int Count)> ranges)
    {
        firstIds = [.. ranges.Select(range => range.First)];
        firstPositions = new int[ranges.Count + 1];
        int components = 0;
        for (int i = 0; i < ranges.Count; i++)
        {
            firstPositions[i] = components;
            components += ranges[i].Count;
        }

        firstPositions[^1] = components;
        ends = (int*)NativeMemory.AllocZeroed((nuint)components, sizeof(int));
        found = (Found*)NativeMemory.Alloc((nuint)queue.Count + 1, (nuint)sizeof(Found));
        queue.Visit(Find);
        foreach (Found e in new ReadOnlySpan<Found>(found, count))
        {
            ends[e.Position]++;
        }

        int start = 0;
        for (int position = 0; position < components; position++)
        {
            int own = ends[position];
            ends[position] = start;
            start += own;
        }

        Debug.Assert(count <= queue.Count, "The queue shows no more events than it counts.");
        addresses = (nint*)NativeMemory.Alloc((nuint)count, (nuint)sizeof(nint));
        foreach (Found e in new ReadOnlySpan<Found>(found, count))
        {
            addresses[ends[e.Position]++] = e.Address;
        }

        NativeMemory.Free(found);
    }

    /// <summary>The events of the component at a position in the order of ids.</summary>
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

    /// <summary>
    /// An event that is not wanted is written over by the next, which saves a branch that is hard to predict.
    /// </summary>
    private bool Find(in Event e)
    {
        int position = PositionOf(e.Target);
        fixed (Event* slot = &e)
        {
            found[count] = new Found((nint)slot, position);
        }

        count += position >= 0 ? 1 : 0;
        return true;
    }

    /// <summary>Negative for a component that is in none of the ranges.</summary>
    private int PositionOf(int id)
    {
        int at = firstIds.Length == 1 ? 0 : Array.BinarySearch(firstIds, id);
        int range = at >= 0 ? at : Math.Max(0, ~at - 1);
        int offset = id - firstIds[range];
        int toLast = firstPositions[range + 1] - firstPositions[range] - 1 - offset;

        // Outside the range one of those two is negative, and its sign spreads over the result.
        return (firstPositions[range] + offset) | ((offset | toLast) >> 31);
    }

    [StructLayout(LayoutKind.Sequential, Pack = sizeof(int))]
    private readonly record struct Found(nint Address, int Position);
}
