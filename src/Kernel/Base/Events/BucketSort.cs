using System.Buffers;
using System.Diagnostics;
using System.Runtime.CompilerServices;

namespace Warpline.Events;

/// <summary>
/// Sorts a due bucket by counting: entries are spread over bins between the least and greatest key, and an
/// insertion sort does the rest. A crowded bin is spread again, on the next field of the key if its entries tie.
/// Past a fixed depth a comparison sort takes over, so the worst case is O(n log n).
/// </summary>
internal static unsafe class BucketSort
{
    /// <summary>So few entries are not worth spreading over bins.</summary>
    private const int TooFewToSpread = 8;

    /// <summary>If a bin has this many entries, each bin is sorted by itself. It must be a power of two.</summary>
    private const int CrowdedBin = 16;

    private const int MaxInsertionSort = 20;
    private const int MaxDepth = 10;

    /// <summary>The fields of an event's key: time, rank, send time, sender and ordinal.</summary>
    private const int KeyFields = 5;
    private const int MaxBins = 1 << 17;

    /// <summary>Sorts <paramref name="from"/>, whose keys are times, into <paramref name="to"/>.</summary>
    public static void Sort(Span<Entry> from, Span<Entry> to, double min, double max) =>
        Spread(from, to, min, max, field: 0, depth: 0);

    /// <summary>One counting sort, on the field that the entries' keys hold. It overwrites both spans.</summary>
    private static void Spread(Span<Entry> from, Span<Entry> to, double min, double max, int field, int depth)
    {
        Debug.Assert(from.Length == to.Length, "Every entry has a place to go.");
        int bins = Math.Min(2 * from.Length, MaxBins);
        double scale = (bins - 1) / (max - min);
        if (from.Length <= TooFewToSpread || !double.IsFinite(scale))
        {
            from.CopyTo(to);
            Refine(to, from, field, min == max ? depth : MaxDepth);
            return;
        }

        int[] rented = ArrayPool<int>.Shared.Rent(bins + 1);
        rented.AsSpan(0, bins + 1).Clear();

        // The bitwise or of all counts. It reaches a power of two just when some count does, and needs no branch.
        int countBits = 0;

        // A key lies in [min, max], so its bin is at most bins - 1, and the starts sum to the length of both spans.
        fixed (int* starts = rented)
        fixed (Entry* source = from)
        fixed (Entry* sorted = to)
        {
            Entry* end = source + from.Length;
            for (Entry* e = source; e < end; e++)
            {
                nint bin = Bin(e->Key, min, scale);
                Debug.Assert(bin >= 0 && bin < bins, "A key lies between the least and the greatest.");
                int count = ++starts[bin + 1];
                countBits |= count;
            }

            int sum = 0;
            for (int bin = 1; bin <= bins; bin++)
            {
                sum += starts[bin];
                starts[bin] = sum;
            }

            // Placing an entry moves its bin's start on, so afterwards the array holds each bin's end.
            Debug.Assert(sum == to.Length, "The bins fill the destination exactly.");

            for (Entry* e = source; e < end; e++)
            {
                sorted[starts[Bin(e->Key, min, scale)]++] = *e;
            }
        }

        if (countBits < CrowdedBin)
        {
            InsertionSort(to);
        }
        else
        {
            int start = 0;
            for (int bin = 0; bin < bins; bin++)
            {
                int end = rented[bin];
                if (end - start > 1)
                {
                    Refine(to[start..end], from[start..end], field, depth + 1);
                }

                start = end;
            }
        }

        ArrayPool<int>.Shared.Return(rented);
    }

    /// <summary>Sorts entries in place. They agree on every field before <paramref name="field"/>.</summary>
    private static void Refine(Span<Entry> entries, Span<Entry> spare, int field, int depth)
    {
        if (entries.Length <= MaxInsertionSort)
        {
            InsertionSort(entries);
            return;
        }

        // Spread them on the first field in which they differ.
        for (int next = field; next < KeyFields && depth < MaxDepth; next++)
        {
            double min = double.PositiveInfinity;
            double max = double.NegativeInfinity;
            for (int i = 0; i < entries.Length; i++)
            {
                if (next != field && i + Prefetch.GroupSize < entries.Length)
                {
                    Prefetch.Slot(entries[i + Prefetch.GroupSize].Slot);
                }

                double key = next == field ? entries[i].Key : Field(entries[i].Slot, next);
                spare[i] = new Entry(key, entries[i].Slot);
                min = double.MinNative(min, key);
                max = double.MaxNative(max, key);
            }

            if (min == max)
            {
                continue;
            }

            double shared = entries[0].Key;
            Spread(spare, entries, min, max, next, depth);
            if (next != field)
            {
                // The keys now hold a later field. The caller needs them as they were.
                foreach (ref Entry entry in entries)
                {
                    entry.Key = shared;
                }
            }

            return;
        }

        entries.Sort(static (a, b) => Compare(a, b));
    }

    private static int Compare(in Entry a, in Entry b)
    {
        if (a.Precedes(b))
        {
            return -1;
        }

        return b.Precedes(a) ? 1 : 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static nint Bin(double key, double min, double scale) =>
        (nint)double.ConvertToIntegerNative<long>((key - min) * scale);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Field(Event* e, int field) =>
        field switch
        {
            1 => e->Rank,
            2 => e->SendTime,
            3 => e->Sender,
            _ => (int)e->Ordinal,
        };

    private static void InsertionSort(Span<Entry> entries)
    {
        fixed (Entry* first = entries)
        {
            Entry* end = first + entries.Length;
            for (Entry* next = first + 1; next < end; next++)
            {
                if (next->Key > next[-1].Key)
                {
                    continue;
                }

                Entry entry = *next;
                Entry* hole = next;
                while (hole > first && entry.Precedes(hole[-1]))
                {
                    *hole = hole[-1];
                    hole--;
                }

                *hole = entry;
            }
        }
    }
}
