using System.Diagnostics.CodeAnalysis;

namespace Warpline;

/// <summary>
/// A dictionary that rolls back with its component. It enumerates in the order of insertion, except that a removal
/// moves the last entry into the gap; so the order never depends on hash codes. Entries may be removed while it is
/// being enumerated, and each that stays is still visited once.
/// </summary>
/// <typeparam name="TKey">The keys, compared by their own equality.</typeparam>
/// <typeparam name="TValue">The values.</typeparam>
public sealed class Map<TKey, TValue> : StateCollection<KeyValuePair<TKey, TValue>>
    where TKey : notnull
{
    [Hyperion.Ignore]
    private KeyIndex<TKey> index;

    /// <summary>The keys, in the map's order.</summary>
    public IEnumerable<TKey> Keys => this.Select(entry => entry.Key);

    /// <summary>The values, in the map's order.</summary>
    public IEnumerable<TValue> Values => this.Select(entry => entry.Value);

    private Dictionary<TKey, int> Positions => index.Positions ?? index.Build(Count, position => At(position).Key);

    /// <summary>The value of a key. Setting it adds the key if need be.</summary>
    public TValue this[TKey key]
    {
        get => At(Positions[key]).Value;
        set
        {
            if (Positions.TryAdd(key, Count))
            {
                InsertItem(Count, new(key, value));
            }
            else
            {
                Replace(Positions[key], new(key, value));
            }
        }
    }

    /// <summary>Whether the key is there.</summary>
    public bool ContainsKey(TKey key) => Positions.ContainsKey(key);

    /// <summary>Looks a key up.</summary>
    public bool TryGetValue(TKey key, [MaybeNullWhen(false)] out TValue value)
    {
        bool found = Positions.TryGetValue(key, out int position);
        value = found ? At(position).Value : default;
        return found;
    }

    /// <summary>The value of a key, or the default if it is not there.</summary>
    public TValue? GetValueOrDefault(TKey key) => TryGetValue(key, out TValue? value) ? value : default;

    /// <summary>Removes a key. Returns whether it was there.</summary>
    public bool Remove(TKey key)
    {
        if (!Positions.Remove(key, out int position))
        {
            return false;
        }

        KeyValuePair<TKey, TValue> last = RemoveItem(Count - 1);
        index.Removals?.Add(position, Count);
        if (position < Count)
        {
            Replace(position, last);
            Positions[last.Key] = position;
        }

        return true;
    }

    /// <summary>Removes every entry.</summary>
    public void Clear()
    {
        index.Clear(Count);
        RemoveAll();
    }

    private protected override void BeforeUndo(Edit edit, int position)
    {
        if (edit != Edit.Removed)
        {
            index.Forget(At(position).Key);
        }
    }

    private protected override void OnItemRestored(int position) => index.Restore(At(position).Key, position);

    private protected override Removals BeginEnumeration() => index.Removals ??= new Removals();

    private protected override void OnOverwritten() => index = default;
}
