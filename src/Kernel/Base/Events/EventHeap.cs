using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Warpline.Events;

/// <summary>An event's time beside its address, so that most comparisons touch no event.</summary>
internal unsafe struct Entry(double key, Event* slot)
{
    public double Key = key;
    public Event* Slot = slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool Precedes(in Entry other) =>
        Key < other.Key || (Key == other.Key && Event.Precedes(*Slot, *other.Slot));
}

/// <summary>A binary heap of events. The queue keeps in one whatever fits no bucket.</summary>
internal sealed unsafe class EventHeap(ChunkPool pool)
{
    private Entry[] entries = new Entry[4];

    public int Count { get; private set; }

    public double TopTime { get; private set; } = double.PositiveInfinity;

    public ref readonly Entry Top => ref entries[0];

    public ReadOnlySpan<Entry> Entries => entries.AsSpan(0, Count);

    public void Push(in Event e)
    {
        if (Count == entries.Length)
        {
            Array.Resize(ref entries, Count * 2);
        }

        Event* slot = pool.TakeSlot();
        *slot = e;
        int hole = Count;
        Count++;
        SiftUp(hole, new Entry(e.Time, slot));
    }

    public void Pop()
    {
        Debug.Assert(Count > 0, "An empty heap's first entry points to a slot that is free already.");
        Entry[] heap = entries;
        pool.FreeSlot(heap[0].Slot);
        Count--;
        int count = Count;
        if (count == 0)
        {
            TopTime = double.PositiveInfinity;
            return;
        }

        // The last entry nearly always belongs at the bottom: sink the hole first, which halves the comparisons.
        int hole = 0;
        for (int child = 1; child < count; child = (2 * hole) + 1)
        {
            if (child + 1 < count && heap[child + 1].Precedes(heap[child]))
            {
                child++;
            }

            heap[hole] = heap[child];
            hole = child;
        }

        SiftUp(hole, heap[count]);
    }

    public void Clear()
    {
        foreach (Entry entry in Entries)
        {
            pool.FreeSlot(entry.Slot);
        }

        Count = 0;
        TopTime = double.PositiveInfinity;
    }

    private void SiftUp(int hole, Entry entry)
    {
        Entry[] heap = entries;
        while (hole > 0 && entry.Precedes(heap[(hole - 1) >> 1]))
        {
            heap[hole] = heap[(hole - 1) >> 1];
            hole = (hole - 1) >> 1;
        }

        heap[hole] = entry;
        TopTime = heap[0].Key;
    }
}
