using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Events;

namespace Warpline.Rollback;

/// <summary>A growing circular log. An item keeps its position for life, and only the low 32 bits of one are needed to find it.</summary>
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

    // The capacity is a power of two, so the mask keeps every index inside the array.
    public readonly ref T this[long position]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(items!), (nint)(position & (capacity - 1)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Add()
    {
        if (IsFull)
        {
            Grow();
        }

        ref T slot = ref this[Head++];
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
        Prefetch.Ahead(ref this[head]);
        for (int i = 0; i < count; i++)
        {
            Unsafe.Add(ref MemoryMarshal.GetArrayDataReference(items!), (nint)((head + i) & mask)) = Unsafe.Add(
                ref first,
                i
            );
        }
    }

    public void DropFirst()
    {
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            this[Tail] = default!;
        }

        Tail++;
    }

    public void DropLast()
    {
        Head--;
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            this[Head] = default!;
        }
    }

    /// <summary>Drops every item before a position, given by its low bits.</summary>
    public void DropBefore(uint position)
    {
        if (!RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            Tail += position - (uint)Tail;
        }

        while ((uint)Tail != position)
        {
            DropFirst();
        }
    }

    /// <summary>Goes round in half the room if that is ample, so that a ring which once was long fits the cache again.</summary>
    public void Tighten()
    {
        if (capacity > Smallest && Count <= capacity / 4)
        {
            Resize(capacity / 2);
        }
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow() => Resize(Math.Max(4, 2 * capacity));

    // The items are no more than either capacity, so in one array no item lands on another.
    private void Resize(long room)
    {
        T[] target = items?.Length >= room ? items : new T[room];
        for (long position = Tail; position < Head; position++)
        {
            T item = this[position];
            if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
            {
                this[position] = default!;
            }

            target[position & (room - 1)] = item;
        }

        items = target;
        capacity = room;
    }
}
