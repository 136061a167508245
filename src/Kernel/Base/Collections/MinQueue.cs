namespace Warpline;

/// <summary>An item in a <see cref="MinQueue{T}"/>.</summary>
/// <typeparam name="T">The item's type.</typeparam>
public readonly record struct Ranked<T>
{
    internal Ranked(T item, double priority, long arrival)
    {
        Item = item;
        Priority = priority;
        Arrival = arrival;
    }

    /// <summary>The item.</summary>
    public T Item { get; }

    /// <summary>The priority that it was added with.</summary>
    public double Priority { get; }

    internal long Arrival { get; }

    internal bool Precedes(in Ranked<T> other) =>
        Priority < other.Priority || (Priority == other.Priority && Arrival < other.Arrival);
}

/// <summary>
/// A priority queue that rolls back with its component. The lowest priority leaves first, and equals leave in the
/// order they came. It enumerates in heap order, which is repeatable but not sorted.
/// </summary>
/// <typeparam name="T">The items.</typeparam>
public sealed class MinQueue<T> : StateCollection<Ranked<T>>
{
    private long arrivals;

    /// <summary>
    /// How many items have ever been added. Setting it to -1 makes it one more than the latest that is still there.
    /// </summary>
    internal override long Extra
    {
        get => arrivals;
        set => arrivals = value >= 0 ? value : this.Select(entry => entry.Arrival + 1).DefaultIfEmpty().Max();
    }

    /// <summary>Adds an item.</summary>
    public void Add(T item, double priority)
    {
        if (double.IsNaN(priority))
        {
            throw new ArgumentException("A priority cannot be NaN.", nameof(priority));
        }

        var entry = new Ranked<T>(item, priority, arrivals++);
        int hole = Count;
        InsertItem(hole, entry);
        while (hole > 0 && entry.Precedes(At((hole - 1) / 2)))
        {
            int parent = (hole - 1) / 2;
            Replace(hole, At(parent));
            hole = parent;
        }

        if (hole != Count - 1)
        {
            Replace(hole, entry);
        }
    }

    /// <summary>The first item and its priority; it stays.</summary>
    public Ranked<T> Peek() => At(0);

    /// <summary>Removes and returns the first item.</summary>
    public T Take()
    {
        T first = At(0).Item;
        Ranked<T> last = RemoveItem(Count - 1);
        if (Count == 0)
        {
            return first;
        }

        int hole = 0;
        for (int child = 1; child < Count; child = (2 * hole) + 1)
        {
            if (child + 1 < Count && At(child + 1).Precedes(At(child)))
            {
                child++;
            }

            if (!At(child).Precedes(last))
            {
                break;
            }

            Replace(hole, At(child));
            hole = child;
        }

        Replace(hole, last);
        return first;
    }

    /// <summary>Removes every item.</summary>
    public void Clear() => RemoveAll();

    // Each Add inserts one item, and nothing else does.
    private protected override void BeforeUndo(Edit edit, int position)
    {
        if (edit == Edit.Inserted)
        {
            arrivals--;
        }
    }
}
