using System.Runtime.CompilerServices;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// The rough course of a queue's statistic over a run of any length, from which warnings come. Its bins double in width
/// as the run goes on. The sums are not exact, so no figure of an answer may come from it.
/// </summary>
internal sealed class CoarseSeries
{
    private const int Bins = 128;
    private const int FinestExponent = -60;

    // For a tally, the count and the sum. For a level, the sum of its changes, and of each change times its time.
    private readonly (double First, double Second)[] bins = new (double, double)[Bins];
    private double binsPerUnit = Math.ScaleB(1, -FinestExponent);

    public double Width => 1 / binsPerUnit;

    public static CoarseSeries Read(ref ByteReader reader)
    {
        var series = new CoarseSeries { binsPerUnit = reader.Read<double>() };
        reader.ReadSpan<(double, double)>().CopyTo(series.bins);
        return series;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(double time, double first, double second)
    {
        while (time * binsPerUnit >= Bins)
        {
            Widen();
        }

        ref (double First, double Second) bin = ref bins[double.ConvertToIntegerNative<int>(time * binsPerUnit)];
        bin.First += first;
        bin.Second += second;
    }

    public void Merge(CoarseSeries other)
    {
        while (binsPerUnit > other.binsPerUnit)
        {
            Widen();
        }

        foreach ((int i, (double first, double second)) in other.bins.Index())
        {
            Add(i * other.Width, first, second);
        }
    }

    public void Write(ByteWriter writer)
    {
        writer.Write(binsPerUnit);
        writer.WriteSpan<(double, double)>(bins);
    }

    /// <summary>
    /// The mean in each whole bin before a time. A tally with no observation in one keeps its last mean.
    /// </summary>
    public double[] Means(StatisticKind kind, double end)
    {
        Add(Math.BitDecrement(end), 0, 0);
        double[] means = new double[(int)Math.Min(Bins, end * binsPerUnit)];
        double value = 0;
        for (int i = 0; i < means.Length; i++)
        {
            (double first, double second) = bins[i];
            if (kind == StatisticKind.Level)
            {
                means[i] = value + (first * (i + 1)) - (second * binsPerUnit);
                value += first;
            }
            else
            {
                value = first > 0 ? second / first : value;
                means[i] = value;
            }
        }

        return means;
    }

    private void Widen()
    {
        binsPerUnit /= 2;
        for (int i = 0; i < Bins / 2; i++)
        {
            bins[i] = (bins[2 * i].First + bins[(2 * i) + 1].First, bins[2 * i].Second + bins[(2 * i) + 1].Second);
        }

        Array.Clear(bins, Bins / 2, Bins / 2);
    }
}
