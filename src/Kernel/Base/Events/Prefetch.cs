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
    public const int Stretch = 8;

    /// <summary>Fewer components than this stay in a core's cache by themselves.</summary>
    public const int WorthwhileAbove = 1000;

    private const int LongRun = 2048;

    /// <summary>Fetches what a log will be written to a few items on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Ahead<T>(ref T slot)
    {
        if (!Sse.IsSupported)
        {
            return;
        }

        Sse.Prefetch0((byte*)Unsafe.AsPointer(ref slot) + 320);
        if (Unsafe.SizeOf<T>() > 64)
        {
            Sse.Prefetch0((byte*)Unsafe.AsPointer(ref slot) + 384);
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
    /// Fetches the targets of the second stretch of events, or of the first two if they begin a run, and the addresses
    /// of those of the third: an address must be in the cache before its object can be asked for.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Targets(ReadOnlySpan<Entry> due, bool first, object?[] targets)
    {
        if (!Sse.IsSupported)
        {
            return;
        }

        ref nint addresses = ref Unsafe.As<object?, nint>(ref MemoryMarshal.GetArrayDataReference(targets));

        // A run of many ties is too long to have stayed in the cache since it was sorted.
        if (due.Length > LongRun)
        {
            foreach (Entry entry in due[(3 * Stretch)..(4 * Stretch)])
            {
                Sse.Prefetch0(entry.Slot);
            }
        }

        for (int i = first ? 0 : 2 * Stretch, last = Math.Min(due.Length, 3 * Stretch); i < last; i++)
        {
            Sse.Prefetch0(Unsafe.AsPointer(ref Unsafe.Add(ref addresses, due[i].Slot->Target)));
        }

        for (int i = first ? 0 : Stretch, last = Math.Min(due.Length, 2 * Stretch); i < last; i++)
        {
            byte* target = (byte*)Unsafe.Add(ref addresses, due[i].Slot->Target);
            Sse.Prefetch0(target);
            Sse.Prefetch0(target + 56);
            Sse.Prefetch0(target + 104);
        }
    }
}
