using System.Diagnostics.CodeAnalysis;

namespace Warpline;

/// <summary>
/// A dictionary that rolls back with its component. It enumerates in the order of insertion, except that a removal
/// moves the last entry into the gap; so the order never depends on hash codes.
/// </summary>
/// <typeparam name="TKey">The keys, compared by their own equality.</typeparam>
/// <typeparam name="TValue">The values.</typeparam>
public sealed class Map<TKey, TValue> : StateCollection<KeyValuePair<TKey, TValue>>
    where TKey : notnull
{
    // Hash codes differ between processes, so this is never saved; it is rebuilt when first needed.
    [Hyperion.Ignore]
    private Dictionary<TKey, int>? positions;

    /// <summary>The keys, in the map's order.</summary>
    public IEnumerable<TKey> Keys => this.Select(entry => entry.Key);

    /// <summary>The values, in the map's order.</summary>
    public IEnumerable<TValue> Values => this.Select(entry => entry.Value);

    private Dictionary<TKey, int> Positions =>
        positions ??= this.Index().ToDictionary(at => at.Item.Key, at => at.Index);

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
        if (position == Count)
        {
            return true;
        }

        Replace(position, last);
        Positions[last.Key] = position;
        return true;
    }

    /// <summary>Removes every entry.</summary>
    public void Clear()
    {
        RemoveAll();
        positions?.Clear();
    }

    private protected override void Leaving(int position) => positions?.Remove(At(position).Key);

    private protected override void Returned(int position) => positions?[At(position).Key] = position;

    private protected override void Reloaded() => positions = null;
}
