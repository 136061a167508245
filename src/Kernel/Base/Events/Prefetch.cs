using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics.X86;

namespace Warpline.Events;

/// <summary>
/// Asks for memory before the event loop needs it. A prefetch never faults, so it does no harm if the collector moves
/// an object.
/// </summary>
internal static unsafe class Prefetch
{
    /// <summary>
    /// Events whose targets are fetched in one pass: about as many misses as a core can have under way.
    /// </summary>
    public const int GroupSize = 8;

    /// <summary>Fewer components than this stay in a core's cache by themselves.</summary>
    public const int WorthwhileAbove = 1000;

    /// <summary>More events than this do not stay in the cache from their sorting until they run.</summary>
    private const int MaxCachedEvents = 2048;

    private const int CacheLine = 64;

    /// <summary>How many bytes ahead of its writer a log is fetched.</summary>
    private const int LogDistance = 5 * CacheLine;

    // Offsets into a component. With its start, they touch every cache line of its first 112 bytes, however it lies.
    private const int TargetMiddle = 56;
    private const int TargetEnd = 104;

    /// <summary>Fetches the memory that a log will write to a few items after this slot.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Ahead<T>(ref T slot)
    {
        if (!Sse.IsSupported)
        {
            return;
        }

        Sse.Prefetch0((byte*)Unsafe.AsPointer(ref slot) + LogDistance);
        if (Unsafe.SizeOf<T>() > CacheLine)
        {
            Sse.Prefetch0((byte*)Unsafe.AsPointer(ref slot) + (LogDistance + CacheLine));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Slot(Event* e)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(e);
        }
    }

    /// <summary>Fetches events that another core has written. Their misses then overlap.</summary>
    public static void Events(Span<Event> events)
    {
        for (int at = 0; Sse.IsSupported && at < events.Length; at++)
        {
            Sse.Prefetch0(Unsafe.AsPointer(ref events[at]));
        }
    }

    /// <summary>Fetches the events in the last chunk of a chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Chunk(Event* tail)
    {
        if (!Sse.IsSupported || tail is null)
        {
            return;
        }

        for (Event* e = ChunkPool.First(tail) - 1; e < tail; e++)
        {
            Sse.Prefetch0(e);
        }
    }

    /// <summary>
    /// Fetches the components that the next events are for. It is called once for each group of events, and works as a
    /// pipeline, because an object can be asked for only when its address is in the cache: while the first group runs,
    /// it fetches the components of the second and the addresses of those of the third.
    /// </summary>
    /// <param name="due">The sorted events that have yet to run.</param>
    /// <param name="first">Whether this is the bucket's first call, which must fill the whole pipeline.</param>
    /// <param name="targets">The components, by id.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Targets(ReadOnlySpan<Entry> due, bool first, object?[] targets)
    {
        if (!Sse.IsSupported)
        {
            return;
        }

        ref nint addresses = ref Unsafe.As<object?, nint>(ref MemoryMarshal.GetArrayDataReference(targets));

        // Many simultaneous events make a bucket so large that the events themselves must be fetched too.
        if (due.Length > MaxCachedEvents)
        {
            foreach (Entry entry in due[(3 * GroupSize)..(4 * GroupSize)])
            {
                Sse.Prefetch0(entry.Slot);
            }
        }

        int addressesEnd = Math.Min(due.Length, 3 * GroupSize);
        for (int i = first ? 0 : 2 * GroupSize; i < addressesEnd; i++)
        {
            Sse.Prefetch0(Unsafe.AsPointer(ref Unsafe.Add(ref addresses, due[i].Slot->Target)));
        }

        int targetsEnd = Math.Min(due.Length, 2 * GroupSize);
        for (int i = first ? 0 : GroupSize; i < targetsEnd; i++)
        {
            Debug.Assert((uint)due[i].Slot->Target < (uint)targets.Length, "The index is in the array.");
            byte* target = (byte*)Unsafe.Add(ref addresses, due[i].Slot->Target);
            Sse.Prefetch0(target);
            Sse.Prefetch0(target + TargetMiddle);
            Sse.Prefetch0(target + TargetEnd);
        }
    }
}
