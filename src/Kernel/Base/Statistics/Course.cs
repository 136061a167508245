using System.Globalization;

namespace Warpline.Statistics;

/// <summary>The means of a queue's statistic in equal intervals from time 0, in one run or over several.</summary>
internal sealed record Course(string Statistic, bool IsLevel, double Step, double[] Means)
{
    private const string Growing = "grows without bound";
    private const string TooShort = "The warm-up looks too short";
    private const int LeastMeans = 24;

    /// <summary>A level that grows is no cause for a warning while it is below this.</summary>
    private const double LongQueue = 20;

    /// <summary>A straight line must explain this share of a growing queue's variance.</summary>
    private const double Straightness = 0.9;

    /// <summary>
    /// The start must differ from the rest by so many standard errors, and move the mean by this share. Among more
    /// statistics one is likelier to differ by chance, so each doubling of their number adds a little.
    /// </summary>
    private const double Significance = 4;
    private const double SignificanceOfDoubling = 0.3;
    private const double LeastBias = 0.02;

    /// <summary>The last words of the names of the statistics that are taken for those of queues.</summary>
    private static readonly string[] QueueWords =
    [
        "wait",
        "waited",
        "waiting",
        "sojourn",
        "latency",
        "population",
        "length",
        "queue",
        "backlog",
    ];

    public static bool IsOfQueue(string name) => QueueWords.Contains(name.Split('.', '-')[^1]);

    /// <summary>Whether a text is one that <see cref="Warning"/> gives.</summary>
    public static bool IsWarning(string text) =>
        text.Contains(Growing, StringComparison.Ordinal) || text.StartsWith(TooShort, StringComparison.Ordinal);

    /// <summary>A warning if a queue grows without bound, or else if the warm-up looks too short.</summary>
    public static string? Warning(IReadOnlyCollection<Course> courses, double warmup)
    {
        Course[] judged = [.. courses.Where(course => course.Means.Length - course.FirstAfter(warmup) >= LeastMeans)];
        if (
            judged.Where(course => course.IsLevel && course.Grows(warmup)).MaxBy(course => course.Means[^1]) is
            { } queue
        )
        {
            int half = queue.Means.Length / 2;
            double rate = (queue.Means[^1] - queue.Means[half]) / ((queue.Means.Length - 1 - half) * queue.Step);
            return string.Create(
                CultureInfo.InvariantCulture,
                $"{queue.Statistic} {Growing}, by about {rate:G2} in each unit of time, to {queue.Means[^1]:F0}. "
                    + $"Its means depend on the run's length. Add that much capacity, or lower the arrivals."
            );
        }

        double significance = Significance + (SignificanceOfDoubling * int.Log2(judged.Length));
        (string? name, double time) = judged
            .Select(course => (course.Statistic, Time: course.EndOfTransient(warmup, significance)))
            .DefaultIfEmpty()
            .MaxBy(found => found.Time);
        return time > 0
            ? string.Create(
                CultureInfo.InvariantCulture,
                $"{TooShort}: {name} settles only at about time {RoundUp(time)} (MSER). "
                    + $"For the steady state, try --warmup {RoundUp(time)}."
            )
            : null;
    }

    /// <summary>Up to two digits.</summary>
    private static double RoundUp(double time) =>
        double.Parse((time * 1.05).ToString("G2", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);

    private static double Variance(ReadOnlySpan<double> values, out double mean)
    {
        double[] all = [.. values];
        double average = all.Average();
        mean = average;
        return all.Average(value => (value - average) * (value - average));
    }

    private int FirstAfter(double warmup) => (int)Math.Min(Means.Length, Math.Ceiling(warmup / Step));

    /// <summary>Whether it rises along a straight line, in its second half as in its first.</summary>
    private bool Grows(double warmup)
    {
        double[] values = Means[FirstAfter(warmup)..];
        double variance = Variance(values, out double mean);
        double centre = (values.Length - 1) / 2.0;
        double spread = values.Select((_, i) => (i - centre) * (i - centre)).Average();
        double slope = values.Select((value, i) => (i - centre) * (value - mean)).Average() / spread;
        double lateRise = values[^1] - values[values.Length / 2];
        return values[^1] >= LongQueue
            && slope > 0
            && slope * slope * spread > Straightness * variance
            && lateRise > slope * centre / 3;
    }

    /// <summary>
    /// The marginal standard error rule (White 1997): the cut in the first half that leaves the narrowest interval for
    /// the mean. It is 0 unless what is cut differs clearly from the rest.
    /// </summary>
    private double EndOfTransient(double warmup, double significance)
    {
        int first = FirstAfter(warmup);
        double[] values = Means[first..];
        int cut = Enumerable
            .Range(0, values.Length / 2)
            .MinBy(d => Variance(values.AsSpan(d), out _) / (values.Length - d));
        if (cut == 0)
        {
            return 0;
        }

        double[] rest = values[cut..];
        double variance = Variance(rest, out double mean);
        double lagged = rest.Zip(rest[1..], (a, b) => (a - mean) * (b - mean)).Average();
        double correlation = Math.Clamp(variance > 0 ? lagged / variance : 0, 0, 0.95);
        double independent = Math.Max(1, cut * (1 - correlation) / (1 + correlation));
        double gap = Math.Abs(values[..cut].Average() - mean);
        bool isClear =
            gap > significance * Math.Sqrt(variance / independent)
            && gap * cut / values.Length > LeastBias * Math.Abs(mean);

        // A start that is nearer to the rest than what follows it is only a chance peak.
        bool isAtStart = Math.Abs(values[0] - mean) > gap / 2;
        return isClear && isAtStart ? (first + cut) * Step : 0;
    }
}
