using Warpline.Statistics;

namespace Warpline.Cli.Sweeps;

/// <summary>The warnings of a sweep.</summary>
internal static class SweepAdvice
{
    private const int MostWarnings = 8;
    private const int LeastReplicationsToJudge = 5;
    private const string CommonRandomNumbers = "common-random-numbers";

    /// <summary>Points have little in common if most of their statistics are less correlated than this.</summary>
    private const double LeastCorrelation = 0.4;

    /// <summary>The first warning of each point's runs, and what the mean course of its queues shows.</summary>
    public static IEnumerable<string> Of(Grid grid, Journal journal) =>
        grid
            .Points.SelectMany(point => OfPoint([.. grid.RunsOf(point).Select(run => journal[run])], point))
            .DistinctBy(warning => warning.Text)
            .Select(warning => warning.Where.Length == 0 ? warning.Text : $"At {warning.Where}: {warning.Text}")
            .Take(MostWarnings);

    /// <summary>A hint, if pairing by seed has not narrowed the differences.</summary>
    public static string? OnPairing(Grid grid, IReadOnlyList<PointEstimates> points)
    {
        // The variance of a difference is the sum of the two variances, less twice the covariance.
        double[] correlations =
        [
            .. from point in points.Skip(1)
            from difference in point.Differences
            let own = point.Statistics[difference.Key].HalfWidth
            let first = points[0].Statistics[difference.Key].HalfWidth
            where own > 0 && first > 0
            let paired = difference.Value.HalfWidth
            select ((own * own) + (first * first) - (paired * paired)) / (2 * own * first),
        ];
        if (correlations.Length == 0)
        {
            return null;
        }

        // A model may offer them under this name. Whether it is off can then be seen, and need not be guessed.
        bool? isOn = grid.Points[0].Parameters[CommonRandomNumbers]?.GetValueKind() is { } kind
            ? kind == System.Text.Json.JsonValueKind.True
            : null;
        bool areUnpaired =
            grid.Replications >= LeastReplicationsToJudge
            && correlations.Order().ElementAt(correlations.Length / 2) < LeastCorrelation;
        return (isOn, areUnpaired) switch
        {
            (false, _) =>
                $"Common random numbers are off. With --set {CommonRandomNumbers}=true the points get the same jobs, "
                    + "and their differences have narrower intervals.",
            (null, true) =>
                "The points have few random numbers in common, so pairing narrows their differences little. For common "
                    + "random numbers, give each customer its own stream from Random.Fork() when it arrives.",
            _ => null,
        };
    }

    private static IEnumerable<(string Where, string Text)> OfPoint(JournalEntry[] runs, Point point)
    {
        string where = string.Join(", ", point.Varied.Select(setting => $"{setting.Key}={setting.Value}"));
        double warmup = point.Target.Options.Warmup;

        // One run's own view of its course is left out, since the mean over all runs shows more.
        IEnumerable<string> own = runs.Select(run => run.Warnings.Where(text => !Course.IsWarning(text)))
            .FirstOrDefault(some => some.Any())
            ?? [];
        Course[] courses =
        [
            .. runs.SelectMany(run => run.Courses)
                .GroupBy(course => (course.Statistic, course.Step))
                .Where(alike => 2 * alike.Count() > runs.Length)
                .Select(alike =>
                    alike.First() with
                    {
                        Means =
                        [
                            .. Enumerable
                                .Range(0, alike.Min(course => course.Means.Length))
                                .Select(i => alike.Average(course => course.Means[i])),
                        ],
                    }
                ),
        ];
        return own.Append(Course.Warning(courses, warmup)).OfType<string>().Select(text => (where, text));
    }
}
