using System.Numerics;
using System.Runtime.CompilerServices;

namespace Warpline.Graphs;

/// <summary>
/// Numbers objects by their identity, in the order in which they are added. A walk of a graph uses it both as the set
/// of what it has seen and as its queue, so no walk recurses, and a chain of any length is safe. It is made to be
/// reused.
/// </summary>
internal sealed class ObjectSet
{
    /// <summary>
    /// Up to this many objects are searched one by one, which is faster than taking their hash codes.
    /// </summary>
    private const int MaxUnindexed = 8;

    /// <summary>A set that has been larger than this gives its memory back when it is cleared.</summary>
    private const int MaxKept = 1 << 14;

    // A struct, since a store into an array of objects would check the element's type.
    private Entry[] entries = new Entry[MaxUnindexed];

    // Open addressing. A bucket holds an entry's number plus 1, and only the first `buckets` are in use.
    private int[] table = [];
    private int buckets;

    public int Count { get; private set; }

    public object this[int number] => entries[number].Value;

    /// <summary>
    /// Returns whether the object is new. Either way, <paramref name="number"/> is its place, from 0.
    /// </summary>
    public bool Add(object value, out int number)
    {
        number = IndexOf(value);
        if (number >= 0)
        {
            return false;
        }

        number = Count;
        if (Count == entries.Length)
        {
            Array.Resize(ref entries, 2 * Count);
        }

        entries[Count++].Value = value;
        if (Count <= MaxUnindexed)
        {
            return true;
        }

        if (2 * Count > buckets)
        {
            Reindex();
        }
        else
        {
            Insert(number);
        }

        return true;
    }

    /// <summary>An object's number, or -1.</summary>
    public int IndexOf(object value)
    {
        if (Count <= MaxUnindexed)
        {
            for (int i = 0; i < Count; i++)
            {
                if (entries[i].Value == value)
                {
                    return i;
                }
            }

            return -1;
        }

        for (int bucket = BucketOf(value); table[bucket] != 0; bucket = (bucket + 1) & (buckets - 1))
        {
            if (entries[table[bucket] - 1].Value == value)
            {
                return table[bucket] - 1;
            }
        }

        return -1;
    }

    public void Clear()
    {
        if (entries.Length > MaxKept)
        {
            entries = new Entry[MaxUnindexed];
            table = [];
        }
        else
        {
            entries.AsSpan(0, Count).Clear();
        }

        Count = 0;
        buckets = 0;
    }

    private int BucketOf(object value) => RuntimeHelpers.GetHashCode(value) & (buckets - 1);

    private void Reindex()
    {
        buckets = (int)BitOperations.RoundUpToPowerOf2(4 * (uint)Count);
        if (table.Length < buckets)
        {
            table = new int[buckets];
        }
        else
        {
            table.AsSpan(0, buckets).Clear();
        }

        for (int number = 0; number < Count; number++)
        {
            Insert(number);
        }
    }

    private void Insert(int number)
    {
        int bucket = BucketOf(entries[number].Value);
        while (table[bucket] != 0)
        {
            bucket = (bucket + 1) & (buckets - 1);
        }

        table[bucket] = number + 1;
    }

    private struct Entry
    {
        public object Value;
    }
}
