using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Warpline.Events;

/// <summary>
/// Aligned chunks of event slots, reused last in, first out, so that a new chunk is usually still in cache.
/// A chain of chunks is known by its tail, the next slot to write; null is the empty chain. The first slot of
/// each chunk links to the tail of the chain before it.
/// </summary>
internal sealed unsafe class ChunkPool
{
    public const int SlotsPerChunk = ChunkBytes / Event.Size;

    private const int ChunkBytes = 1024;
    private const int MaxSlabChunks = 4096;

    // Pinned arrays never move, and the collector frees them with the pool, so the pointers need no Dispose.
    private readonly List<byte[]> slabs = [];

    // Two free lists. Each chunk or slot in one begins with a pointer to the next.
    private Event* freeChunks;
    private Event* freeSlots;

    // The part of the latest slab that has never been used.
    private Event* fresh;
    private int freshChunks;
    private int slabChunks = 1;

    /// <summary>Adds a slot to a chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* Append(ref Event* tail)
    {
        Event* slot = tail;

        // A tail on a chunk's boundary is null, or the end of a full chunk.
        if (((nuint)slot & (ChunkBytes - 1)) == 0)
        {
            slot = Extend(slot);
        }

        Debug.Assert(!IsChunkStart(slot), "A chunk's first slot holds its link, and never an event.");

        tail = slot + 1;
        return slot;
    }

    /// <summary>The first used slot of the chunk that a tail ends.</summary>
    public static Event* First(Event* tail)
    {
        Debug.Assert(tail is not null, "The empty chain has no chunk.");
        return (Event*)((nuint)(tail - 1) & ~(nuint)(ChunkBytes - 1)) + 1;
    }

    /// <summary>The chain without its last chunk.</summary>
    public static Event* Rest(Event* tail) => *(Event**)(First(tail) - 1);

    /// <summary>Frees a chain's last chunk and returns the rest.</summary>
    public Event* FreeLast(Event* tail)
    {
        Event* chunk = First(tail) - 1;
        Event* rest = *(Event**)chunk;
        *(Event**)chunk = freeChunks;
        freeChunks = chunk;
        return rest;
    }

    /// <summary>
    /// Makes free chunks for some events, so that the system has provided their memory when they come.
    /// </summary>
    public void Reserve(long events)
    {
        for (long left = events; left > 0; left -= SlotsPerChunk - 1)
        {
            FreeLast(TakeFresh() + 2);
        }
    }

    /// <summary>A slot in no chain.</summary>
    public Event* TakeSlot()
    {
        if (freeSlots is null)
        {
            Event* chunk = TakeChunk();
            for (int i = 0; i < SlotsPerChunk; i++)
            {
                FreeSlot(chunk + i);
            }
        }

        Event* slot = freeSlots;
        freeSlots = *(Event**)slot;
        return slot;
    }

    public void FreeSlot(Event* slot)
    {
        *(Event**)slot = freeSlots;
        freeSlots = slot;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private Event* Extend(Event* tail)
    {
        Event* chunk = TakeChunk();
        Debug.Assert(IsChunkStart(chunk), "A tail finds its chunk by rounding down, so chunks must be aligned.");
        *(Event**)chunk = tail;
        return chunk + 1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event* TakeChunk()
    {
        Event* chunk = freeChunks;
        if (chunk is null)
        {
            return TakeFresh();
        }

        freeChunks = *(Event**)chunk;
        return chunk;
    }

    private static bool IsChunkStart(Event* slot) => (nuint)slot % ChunkBytes == 0;

    private Event* TakeFresh()
    {
        if (freshChunks == 0)
        {
            slabChunks = Math.Min(slabChunks * 2, MaxSlabChunks);
            freshChunks = slabChunks;

            // The extra chunk leaves room to round the start up to a chunk's boundary.
            byte[] slab = GC.AllocateUninitializedArray<byte>((freshChunks + 1) * ChunkBytes, pinned: true);
            slabs.Add(slab);
            fresh = (Event*)(((nuint)Unsafe.AsPointer(ref slab[0]) + ChunkBytes - 1) & ~(nuint)(ChunkBytes - 1));
        }

        freshChunks--;
        fresh += SlotsPerChunk;
        return fresh - SlotsPerChunk;
    }
}
