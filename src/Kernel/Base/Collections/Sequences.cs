using System.Diagnostics.CodeAnalysis;

namespace Warpline;

/// <summary>A first-in, first-out queue that rolls back with its component.</summary>
/// <typeparam name="T">The items.</typeparam>
public sealed class Fifo<T> : StateCollection<T>, IReadOnlyList<T>
{
    /// <summary>An item by its place in line, the oldest at 0.</summary>
    public T this[int index] => At(index);

    /// <summary>Adds an item at the back.</summary>
    public void Add(T item) => InsertItem(Count, item);

    /// <summary>The oldest item, which stays.</summary>
    public T Peek() => At(0);

    /// <summary>Removes and returns the oldest item.</summary>
    public T Take() => RemoveItem(0);

    /// <summary>Removes the oldest item, if there is one.</summary>
    public bool TryTake([MaybeNullWhen(false)] out T item)
    {
        bool any = Count > 0;
        item = any ? Take() : default;
        return any;
    }

    /// <summary>Removes every item.</summary>
    public void Clear() => RemoveAll();
}

/// <summary>A list that rolls back with its component. Changes near either end are fast.</summary>
/// <typeparam name="T">The items.</typeparam>
public sealed class StateList<T> : StateCollection<T>, IReadOnlyList<T>
{
    /// <summary>The item at an index.</summary>
    public T this[int index]
    {
        get => At(index);
        set => Replace(index, value);
    }

    /// <summary>Adds an item at the end.</summary>
    public void Add(T item) => InsertItem(Count, item);

    /// <summary>Adds an item before the one at an index.</summary>
    public void Insert(int index, T item) => InsertItem(index, item);

    /// <summary>Removes and returns the item at an index.</summary>
    public T RemoveAt(int index) => RemoveItem(index);

    /// <summary>The index of the first equal item, or -1.</summary>
    public int IndexOf(T item)
    {
        for (int i = 0; i < Count; i++)
        {
            if (EqualityComparer<T>.Default.Equals(At(i), item))
            {
                return i;
            }
        }

        return -1;
    }

    /// <summary>Removes the first equal item. Returns whether there was one.</summary>
    public bool Remove(T item)
    {
        int index = IndexOf(item);
        if (index >= 0)
        {
            RemoveItem(index);
        }

        return index >= 0;
    }

    /// <summary>Removes every item.</summary>
    public void Clear() => RemoveAll();
}

/// <summary>An array of fixed length that rolls back with its component.</summary>
/// <typeparam name="T">The items.</typeparam>
public sealed class StateArray<T> : StateCollection<T>, IReadOnlyList<T>
{
    /// <summary>An array of default values.</summary>
    public StateArray(int length)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        Load(length == 0 ? Array.Empty<T>() : new T[length]);
    }

    /// <summary>The item at an index.</summary>
    public T this[int index]
    {
        get => At(index);
        set => Replace(index, value);
    }
}
