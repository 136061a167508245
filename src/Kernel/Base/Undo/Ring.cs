using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Events;

namespace Warpline.Undo;

/// <summary>
/// A growing circular log. An item keeps its position for life, and the low 32 bits of a position are enough to find
/// it.
/// </summary>
internal struct Ring<T>
{
    private const int Smallest = 64;

    private T[]? items;
    private long capacity;

    /// <summary>The position of the next item.</summary>
    public long Head { readonly get; private set; }

    /// <summary>The position of the oldest item.</summary>
    public long Tail { readonly get; private set; }

    public readonly int Count => (int)(Head - Tail);

    public readonly bool IsFull
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => Head - Tail == capacity;
    }

    public readonly ref T this[long position]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get
        {
            Debug.Assert((uint)(position - Tail) < (uint)Count, "The item is in the ring.");
            return ref Slot(position);
        }
    }

    /// <summary>Adds an item, for the caller to fill.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Add()
    {
        if (IsFull)
        {
            Grow();
        }

        ref T slot = ref Slot(Head++);
        Prefetch.Ahead(ref slot);
        return ref slot;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddRange(ref T first, int count)
    {
        if (count == 0)
        {
            return;
        }

        while (Head - Tail + count > capacity)
        {
            Grow();
        }

        long head = Head;
        long mask = capacity - 1;
        Head = head + count;
        ref T slots = ref MemoryMarshal.GetArrayDataReference(items!);
        Prefetch.Ahead(ref Unsafe.Add(ref slots, (nint)(head & mask)));
        for (nint i = 0; i < count; i++)
        {
            Unsafe.Add(ref slots, (nint)((head + i) & mask)) = Unsafe.Add(ref first, i);
        }
    }

    /// <summary>Adds many items. For a few, <see cref="AddRange"/> is faster.</summary>
    public void AddSpan(ReadOnlySpan<T> added)
    {
        if (added.IsEmpty)
        {
            return;
        }

        long needed = Head - Tail + added.Length;
        if (needed > capacity)
        {
            Resize((long)BitOperations.RoundUpToPowerOf2((ulong)needed));
        }

        Span<T> first = SlotsFrom(Head, added.Length);
        added[..first.Length].CopyTo(first);
        if (first.Length < added.Length)
        {
            added[first.Length..].CopyTo(SlotsFrom(0, added.Length - first.Length));
        }

        Head += added.Length;
    }

    /// <summary>Copies out the items from a position on.</summary>
    public readonly void CopyTo(long position, Span<T> destination)
    {
        if (destination.IsEmpty)
        {
            return;
        }

        Debug.Assert((uint)(position - Tail) + (long)destination.Length <= Count, "The items are in the ring.");
        Span<T> first = SlotsFrom(position, destination.Length);
        first.CopyTo(destination);
        SlotsFrom(0, destination.Length - first.Length).CopyTo(destination[first.Length..]);
    }

    public void DropFirst()
    {
        Debug.Assert(Count > 0, "The ring has an item to drop.");
        Forget(Tail);
        Tail++;
    }

    public void DropLast()
    {
        Debug.Assert(Count > 0, "The ring has an item to drop.");
        Head--;
        Forget(Head);
    }

    /// <summary>
    /// Makes the positions of an empty ring start from 0 again, so that it reuses the memory that is in the cache.
    /// </summary>
    public void Rewind()
    {
        Debug.Assert(Count == 0, "An item keeps its position.");
        Head = 0;
        Tail = 0;
    }

    /// <summary>Drops the item at a position, and all after it.</summary>
    public void DropFrom(long position)
    {
        Debug.Assert(position >= Tail && position <= Head, "The position is between the tail and the head.");
        Forget(position, (int)(Head - position));
        Head = position;
    }

    /// <summary>Drops every item before a position, given by its low bits.</summary>
    public void DropBefore(uint position)
    {
        Debug.Assert(position - (uint)Tail <= (uint)Count, "The position is between the tail and the head.");
        int count = (int)(position - (uint)Tail);
        Forget(Tail, count);
        Tail += count;
    }

    /// <summary>
    /// Uses only half of the array if that is ample, so that a ring which once was long fits the cache again.
    /// </summary>
    public void Shrink()
    {
        if (capacity > Smallest && Count <= capacity / 4)
        {
            Resize(capacity / 2);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly ref T Slot(long position)
    {
        Debug.Assert(
            BitOperations.IsPow2(capacity) && capacity <= items!.Length,
            "The mask keeps an index inside the array."
        );
        return ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(items!), (nint)(position & (capacity - 1)));
    }

    /// <summary>The slots from a position on, up to a count or to where the ring wraps around.</summary>
    private readonly Span<T> SlotsFrom(long position, int count)
    {
        int start = (int)(position & (capacity - 1));
        return MemoryMarshal.CreateSpan(ref Slot(start), Math.Min(count, (int)capacity - start));
    }

    /// <summary>Clears a slot that holds references, so that the ring does not keep their objects alive.</summary>
    private readonly void Forget(long position)
    {
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            Slot(position) = default!;
        }
    }

    private readonly void Forget(long position, int count)
    {
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>() && count > 0)
        {
            Span<T> first = SlotsFrom(position, count);
            first.Clear();
            SlotsFrom(0, count - first.Length).Clear();
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow() => Resize(Math.Max(4, 2 * capacity));

    // The items fit in both the old and the new capacity, so none overwrites another when the array is reused.
    private void Resize(long newCapacity)
    {
        T[] target = items?.Length >= newCapacity ? items : new T[newCapacity];
        for (long position = Tail; position < Head; position++)
        {
            T item = Slot(position);
            Forget(position);
            target[position & (newCapacity - 1)] = item;
        }

        items = target;
        capacity = newCapacity;
    }
}
