using System.Buffers;
using System.Runtime.CompilerServices;

namespace Warpline.Events;

/// <summary>
/// Sorts a due bucket by counting: entries are spread over bins between the least and greatest key, and an
/// insertion sort mends the rest. A crowded bin is spread again, on the next field of the key if its entries tie.
/// Past a fixed depth a comparison sort takes over, so the worst case is O(n log n).
/// </summary>
internal static unsafe class BucketSort
{
    private const int Small = 20;
    private const int MaxDepth = 10;
    private const int KeyFields = 5;
    private const int MaxBins = 1 << 17;

    /// <summary>Sorts <paramref name="from"/>, whose keys are times, into <paramref name="to"/>.</summary>
    public static void Sort(Span<Entry> from, Span<Entry> to, double min, double max) =>
        Spread(from, to, min, max, 0, 0);

    private static void Spread(Span<Entry> from, Span<Entry> to, double min, double max, int field, int depth)
    {
        int bins = Math.Min(2 * from.Length, MaxBins);
        double scale = (bins - 1) / (max - min);
        if (from.Length <= 8 || !double.IsFinite(scale))
        {
            from.CopyTo(to);
            Refine(to, from, field, min == max ? depth : MaxDepth);
            return;
        }

        int[] rented = ArrayPool<int>.Shared.Rent(bins + 1);
        rented.AsSpan(0, bins + 1).Clear();
        int fullest = 0;

        // A key lies in [min, max], so its bin is at most bins - 1, and the starts sum to the length of both spans.
        fixed (int* starts = rented)
        fixed (
            Entry* source = from,
                sorted = to
        )
        {
            Entry* end = source + from.Length;
            for (Entry* e = source; e < end; e++)
            {
                fullest |= ++starts[Bin(e->Key, min, scale) + 1];
            }

            for (int bin = 1, sum = 0; bin <= bins; bin++)
            {
                starts[bin] = sum += starts[bin];
            }

            for (Entry* e = source; e < end; e++)
            {
                sorted[starts[Bin(e->Key, min, scale)]++] = *e;
            }
        }

        if (fullest < 16)
        {
            InsertionSort(to);
        }
        else
        {
            for (int bin = 0, start = 0; bin < bins; start = rented[bin++])
            {
                if (rented[bin] - start > 1)
                {
                    Refine(to[start..rented[bin]], from[start..rented[bin]], field, depth + 1);
                }
            }
        }

        ArrayPool<int>.Shared.Return(rented);
    }

    /// <summary>Sorts entries in place. They agree on every field before <paramref name="field"/>.</summary>
    private static void Refine(Span<Entry> entries, Span<Entry> spare, int field, int depth)
    {
        if (entries.Length <= Small)
        {
            InsertionSort(entries);
            return;
        }

        for (int next = field; next < KeyFields && depth < MaxDepth; next++)
        {
            double min = double.PositiveInfinity;
            double max = double.NegativeInfinity;
            for (int i = 0; i < entries.Length; i++)
            {
                if (next != field && i + Prefetch.Stretch < entries.Length)
                {
                    Prefetch.Slot(entries[i + Prefetch.Stretch].Slot);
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
                foreach (ref Entry entry in entries)
                {
                    entry.Key = shared;
                }
            }

            return;
        }

        entries.Sort(
            static (a, b) =>
                a.Precedes(b) ? -1
                : b.Precedes(a) ? 1
                : 0
        );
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
            _ => e->Ordinal,
        };

    private static void InsertionSort(Span<Entry> entries)
    {
        fixed (Entry* first = entries)
        {
            for (Entry* next = first + 1, end = first + entries.Length; next < end; next++)
            {
                if (next->Key > next[-1].Key)
                {
                    continue;
                }

                Entry entry = *next;
                Entry* hole = next;
                for (; hole > first && entry.Precedes(hole[-1]); hole--)
                {
                    *hole = hole[-1];
                }

                *hole = entry;
            }
        }
    }
}
