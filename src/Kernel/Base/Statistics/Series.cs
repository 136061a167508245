using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// The times at which statistics are sampled. The last is past the end, for the events that a longer run would need.
/// </summary>
internal sealed class SampleTimes
{
    /// <summary>A series stays in memory, and in every checkpoint, until the run ends.</summary>
    public const int MaxPoints = 1_000_000;

    private readonly double every;
    private readonly double[] ends;

    public SampleTimes(double every, double until, int statistics)
    {
        if (double.IsInfinity(until))
        {
            throw new ModelException("'sample-every' needs a run with an end. Give 'until'.");
        }

        double least = until * Math.Max(1, statistics) / MaxPoints;
        if (every < least)
        {
            throw new ModelException(
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"A series may have {MaxPoints} points in all, so with {statistics} statistics "
                        + $"'sample-every' must be at least {least}, not {every}."
                )
            );
        }

        // Rounding to 15 digits makes three times 0.1 the 0.3 that a user would write.
        this.every = every;
        ends =
        [
            .. Enumerable
                .Range(1, (int)(until / every) + 2)
                .Select(k =>
                    double.Parse(
                        (k * every).ToString("G15", CultureInfo.InvariantCulture),
                        CultureInfo.InvariantCulture
                    )
                ),
        ];
    }

    public double EndOf(int interval) => interval < 0 ? 0 : ends[interval];

    /// <summary>
    /// An event at just a sample's time comes after it, as one at just the end time comes after the run.
    /// </summary>
    public int IntervalOf(double time)
    {
        int guess = (int)(time / every);
        return time >= EndOf(guess) ? guess + 1
            : time < EndOf(guess - 1) ? guess - 1
            : guess;
    }
}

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
            series.gains[(reader.Read<int>(), reader.Read<int>())] = new Gain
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
    /// Takes a committed effect. For a level, <paramref name="previous"/> is the value that it replaces.
    /// </summary>
    public void Add(SampleTimes times, in StatisticUpdate effect, double previous)
    {
        int interval = times.IntervalOf(effect.Time);
        ref Gain gain = ref CollectionsMarshal.GetValueRefOrAddDefault(gains, (effect.Statistic, interval), out _);
        gain.First.Add(effect.Value);
        if (effect.Kind == StatisticKind.Tally)
        {
            gain.Second.Add(1);
        }

        if (effect.Kind != StatisticKind.Level)
        {
            return;
        }

        gain.First.Add(-previous);
        gain.Second.Add((effect.Value - previous) * (times.EndOf(interval) - effect.Time));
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
                int members = statistic.Members;
                Gain gain = gains.GetValueOrDefault((number, interval));
                Exact first = gain.First.Total;
                Exact second = gain.Second.Total;
                var point = new SeriesPoint(end, names[number], kind, 0, double.NaN, double.NaN);
                yield return kind switch
                {
                    StatisticKind.Counter => point with { Count = (long)(first / 1) },
                    StatisticKind.Tally => point with { Count = (long)(second / 1), Mean = first / second },
                    _ => point with
                    {
                        Mean = ((levels[number] * length) + second) / (length * members),
                        Last = (levels[number] += first) / members,
                    },
                };
            }
        }
    }

    // Counter: the count. Tally: the sum and the count. Level: the change, and the area that the change added.
    private struct Gain
    {
        public ExactSum First;
        public ExactSum Second;
    }
}
