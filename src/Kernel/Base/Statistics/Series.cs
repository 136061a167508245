using System.Runtime.InteropServices;
using System.Text;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// What each statistic gained in each interval between samples. The sums are exact, so no placement shows in them.
/// </summary>
internal sealed class Series
{
    public const string FileName = "series.csv";

    private readonly Dictionary<(int Statistic, int Interval), Gain> gains = [];

    public static Series Read(ref ByteReader reader)
    {
        var series = new Series();
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            int statistic = reader.Read<int>();
            int interval = reader.Read<int>();
            series.gains[(statistic, interval)] = new Gain
            {
                First = new(Exact.Read(ref reader)),
                Second = new(Exact.Read(ref reader)),
            };
        }

        return series;
    }

    /// <summary>One row for each figure that a statistic's kind has.</summary>
    public static string ToCsv(IEnumerable<SeriesPoint> points)
    {
        var text = new StringBuilder(Csv.Row("time", "statistic", "figure", "value"));
        foreach (SeriesPoint point in points)
        {
            if (point.Kind != StatisticKind.Level)
            {
                text.Append(Csv.Row(point.Time, point.Statistic, "count", point.Count));
            }

            if (point.Kind != StatisticKind.Counter)
            {
                text.Append(Csv.Row(point.Time, point.Statistic, "mean", point.Mean));
            }

            if (point.Kind == StatisticKind.Level)
            {
                text.Append(Csv.Row(point.Time, point.Statistic, "last", point.Last));
            }
        }

        return text.ToString();
    }

    /// <summary>
    /// Takes a committed update. For a level, <paramref name="previous"/> is the value that it replaces.
    /// </summary>
    public void Add(SampleTimes times, in StatisticUpdate update, double previous)
    {
        int interval = times.IntervalOf(update.Time);
        ref Gain gain = ref CollectionsMarshal.GetValueRefOrAddDefault(gains, (update.Statistic, interval), out _);
        gain.First.Add(update.Value);
        if (update.Kind == StatisticKind.Tally)
        {
            gain.Second.Add(1);
        }

        if (update.Kind != StatisticKind.Level)
        {
            return;
        }

        gain.First.Add(-previous);
        gain.Second.Add((update.Value - previous) * (times.EndOf(interval) - update.Time));
    }

    public void Merge(Series other)
    {
        foreach (((int, int) key, Gain more) in other.gains)
        {
            ref Gain gain = ref CollectionsMarshal.GetValueRefOrAddDefault(gains, key, out _);
            gain = new Gain
            {
                First = new(gain.First.Total + more.First.Total),
                Second = new(gain.Second.Total + more.Second.Total),
            };
        }
    }

    public void Write(ByteWriter writer)
    {
        writer.Write(gains.Count);
        foreach (((int statistic, int interval), Gain gain) in gains)
        {
            writer.Write(statistic);
            writer.Write(interval);
            gain.First.Total.Write(writer);
            gain.Second.Total.Write(writer);
        }
    }

    /// <summary>Every statistic at every sample's time up to the end of the run.</summary>
    public IEnumerable<SeriesPoint> Points(SampleTimes? times, IReadOnlyList<StatisticInfo> statistics, double until)
    {
        if (times is null)
        {
            yield break;
        }

        // For each level, the sum of its members' values at the start of the interval.
        var levels = new Exact[statistics.Count];
        string[] names = [.. statistics.Select(statistic => statistic.Name)];
        for (int interval = 0; times.EndOf(interval) <= until; interval++)
        {
            double end = times.EndOf(interval);
            Exact length = (Exact)end - times.EndOf(interval - 1);
            foreach (StatisticInfo statistic in statistics)
            {
                int number = statistic.Number;
                StatisticKind kind = statistic.Kind;
                Gain gain = gains.GetValueOrDefault((number, interval));
                Exact first = gain.First.Total;
                Exact second = gain.Second.Total;
                var point = new SeriesPoint(end, names[number], kind, 0, double.NaN, double.NaN);
                if (kind == StatisticKind.Counter)
                {
                    yield return point with
                    {
                        Count = ToCount(first),
                    };
                }
                else if (kind == StatisticKind.Tally)
                {
                    yield return point with
                    {
                        Count = ToCount(second),
                        Mean = first / second,
                    };
                }
                else
                {
                    Exact area = (levels[number] * length) + second;
                    levels[number] += first;
                    yield return point with
                    {
                        Mean = area / (length * statistic.Members),
                        Last = levels[number] / statistic.Members,
                    };
                }
            }
        }
    }

    // Division is the only way from an Exact to a double.
    private static long ToCount(Exact count) => (long)(count / 1);

    //            First                    Second
    // Counter    what was added
    // Tally      the sum of the values    their number
    // Level      the change of value      the area that the change adds by the end of the interval
    private struct Gain
    {
        public ExactSum First;
        public ExactSum Second;
    }
}
