using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>One statistic, added exactly over any number of components.</summary>
internal sealed class Aggregate
{
    //            count         first                               second
    // Counter    its total
    // Tally      observations  their sum                           the sum of their squares
    // Level      members       the sum of (area - value * since)   the sum of the present values
    //
    // So the levels' area up to any end is first + second * end, and the end need not be known when they are added.
    private long count;
    private Exact first;
    private Exact second;
    private double min = double.PositiveInfinity;
    private double max = double.NegativeInfinity;

    public Histogram Histogram { get; private init; } = new();

    public static Aggregate Read(ref ByteReader reader) =>
        new()
        {
            count = reader.Read<long>(),
            first = Exact.Read(ref reader),
            second = Exact.Read(ref reader),
            min = reader.Read<double>(),
            max = reader.Read<double>(),
            Histogram = Histogram.Read(ref reader),
        };

    public void Add(StatisticKind kind, ReadOnlySpan<double> cells)
    {
        count += kind == StatisticKind.Level ? 1 : (long)cells[StatisticsTable.Count];
        if (kind == StatisticKind.Counter)
        {
            return;
        }

        WidenExtremes(cells[StatisticsTable.Min], cells[StatisticsTable.Max]);
        if (kind == StatisticKind.Tally)
        {
            Exact sum = (Exact)cells[StatisticsTable.Count] * cells[StatisticsTable.Mean];
            first += sum;
            second += (sum * cells[StatisticsTable.Mean]) + cells[StatisticsTable.Squares];
        }
        else
        {
            first += cells[StatisticsTable.Area] - ((Exact)cells[StatisticsTable.Value] * cells[StatisticsTable.Since]);
            second += cells[StatisticsTable.Value];
            WidenExtremes(cells[StatisticsTable.Value], cells[StatisticsTable.Value]);
        }
    }

    public void Merge(Aggregate other)
    {
        count += other.count;
        first += other.first;
        second += other.second;
        WidenExtremes(other.min, other.max);
        Histogram.Merge(other.Histogram);
    }

    /// <summary>The statistic as results show it, with levels closed at <paramref name="end"/>.</summary>
    public Summary Summarise(StatisticKind kind, double warmup, double end)
    {
        if (kind == StatisticKind.Counter || count == 0)
        {
            return new Summary(kind) { Count = kind == StatisticKind.Level ? 0 : count };
        }

        Exact n = count;
        if (kind == StatisticKind.Level)
        {
            double last = second / n;
            return new Summary(kind)
            {
                Mean = end > warmup ? (first + (second * end)) / (n * ((Exact)end - warmup)) : last,
                Min = min,
                Max = max,
                Last = last,
            };
        }

        return new Summary(kind)
        {
            Count = count,
            Mean = first / n,
            Sd = Math.Sqrt(Math.Max(0, ((n * second) - (first * first)) / (n * (n - 1)))),
            Min = min,
            Max = max,
            Bins = Histogram.Bins,
        };
    }

    public void Write(ByteWriter writer)
    {
        writer.Write(count);
        first.Write(writer);
        second.Write(writer);
        writer.Write(min);
        writer.Write(max);
        Histogram.Write(writer);
    }

    private void WidenExtremes(double low, double high)
    {
        min = Math.Min(min, low);
        max = Math.Max(max, high);
    }
}
