namespace Warpline;

/// <summary>
/// A set that rolls back with its component. It enumerates in the order of insertion, except that a removal moves the
/// last item into the gap; so the order never depends on hash codes. Items may be removed while it is being enumerated,
/// and each that stays is still visited once.
/// </summary>
/// <typeparam name="T">The items, compared by their own equality.</typeparam>
public sealed class StateSet<T> : StateCollection<T>
    where T : notnull
{
    [Hyperion.Ignore]
    private KeyIndex<T> index;

    private Dictionary<T, int> Positions => index.Positions ?? index.Build(Count, position => At(position));

    /// <summary>Adds an item. Returns false if an equal one is there already.</summary>
    public bool Add(T item)
    {
        if (!Positions.TryAdd(item, Count))
        {
            return false;
        }

        InsertItem(Count, item);
        return true;
    }

    /// <summary>Whether an equal item is there.</summary>
    public bool Contains(T item) => Positions.ContainsKey(item);

    /// <summary>Removes an item. Returns whether it was there.</summary>
    public bool Remove(T item)
    {
        if (!Positions.Remove(item, out int position))
        {
            return false;
        }

        T last = RemoveItem(Count - 1);
        index.Removals?.Add(position, Count);
        if (position < Count)
        {
            Replace(position, last);
            Positions[last] = position;
        }

        return true;
    }

    /// <summary>Removes every item.</summary>
    public void Clear()
    {
        index.Clear(Count);
        RemoveAll();
    }

    private protected override void BeforeUndo(Edit edit, int position)
    {
        if (edit != Edit.Removed)
        {
            index.Forget(At(position));
        }
    }

    private protected override void OnItemRestored(int position) => index.Restore(At(position), position);

    private protected override Removals BeginEnumeration() => index.Removals ??= new Removals();

    private protected override void OnOverwritten() => index = default;
}
