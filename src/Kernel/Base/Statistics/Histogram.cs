using System.Runtime.InteropServices;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// Counts values rounded to 8 significant bits, so a quantile is within 0.4% of the true one, whole numbers up to
/// 256 are exact, and merging is only addition.
/// </summary>
internal sealed class Histogram
{
    // A value's bin is the top bits of its double: the sign, the exponent, and 7 of the 52 bits of the fraction.
    private const int DroppedBits = 45;
    private const int PageBits = 7;
    private const int SignBit = 1 << (63 - DroppedBits);
    private const int Recent = 16;

    // A page holds the bins of one power of two. Few are ever used, so a small cache spares most look-ups.
    private readonly Dictionary<int, long[]> pages = [];
    private readonly (int Number, long[]? Page)[] recent = new (int, long[]?)[Recent];

    /// <summary>The bins that are not empty, in increasing order.</summary>
    public (double Value, long Count)[] Bins
    {
        get
        {
            List<int> ranks = [];
            foreach ((int number, long[] page) in pages)
            {
                for (int slot = 0; slot < page.Length; slot++)
                {
                    if (page[slot] > 0)
                    {
                        ranks.Add(RankOf((number << PageBits) | slot));
                    }
                }
            }

            ranks.Sort();
            var bins = new (double Value, long Count)[ranks.Count];
            for (int at = 0; at < bins.Length; at++)
            {
                int bin = ranks[at] < 0 ? SignBit | ~ranks[at] : ranks[at];
                bins[at] = (ValueOf(bin), pages[bin >> PageBits][bin & ((1 << PageBits) - 1)]);
            }

            return bins;
        }
    }

    public static Histogram Read(ref ByteReader reader)
    {
        var histogram = new Histogram();
        for (int bins = reader.Read<int>(); bins > 0; bins--)
        {
            histogram.Add(reader.Read<double>(), reader.Read<long>());
        }

        return histogram;
    }

    public void Add(double value, long count = 1)
    {
        // Adding zero turns -0 into 0.
        ulong bits = BitConverter.DoubleToUInt64Bits(value + 0.0);
        int bin = (int)((bits + (1UL << (DroppedBits - 1))) >> DroppedBits);
        int pageNumber = bin >> PageBits;
        ref (int Number, long[]? Page) cached = ref recent[pageNumber & (Recent - 1)];
        if (cached.Page is null || cached.Number != pageNumber)
        {
            ref long[]? page = ref CollectionsMarshal.GetValueRefOrAddDefault(pages, pageNumber, out _);
            page ??= new long[1 << PageBits];
            cached = (pageNumber, page);
        }

        cached.Page![bin & ((1 << PageBits) - 1)] += count;
    }

    public void Merge(Histogram other)
    {
        foreach ((double value, long count) in other.Bins)
        {
            Add(value, count);
        }
    }

    public void Write(ByteWriter writer)
    {
        (double Value, long Count)[] bins = Bins;
        writer.Write(bins.Length);
        foreach ((double value, long count) in bins)
        {
            writer.Write(value);
            writer.Write(count);
        }
    }

    /// <summary>A number that rises with a bin's value. The bins of negative values themselves run backwards.</summary>
    private static int RankOf(int bin) => bin < SignBit ? bin : ~(bin - SignBit);

    private static double ValueOf(int bin) => BitConverter.UInt64BitsToDouble((ulong)bin << DroppedBits);
}
