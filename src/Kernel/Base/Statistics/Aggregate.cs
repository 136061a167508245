using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>One statistic, added exactly over any number of components.</summary>
internal sealed class Aggregate
{
    // Counter: the count. Tally: observations, their sum and the sum of their squares.
    // Level: members, their areas less what the present values will add from time 0, and the present values.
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

        Stretch(cells[StatisticsTable.Min], cells[StatisticsTable.Max]);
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
            Stretch(cells[StatisticsTable.Value], cells[StatisticsTable.Value]);
        }
    }

    public void Merge(Aggregate other)
    {
        count += other.count;
        first += other.first;
        second += other.second;
        Stretch(other.min, other.max);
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
            Bins = [.. Histogram.Bins],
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

    private void Stretch(double low, double high)
    {
        min = Math.Min(min, low);
        max = Math.Max(max, high);
    }
}
