namespace Warpline.Cli.Sweeps;

/// <summary>One point's estimates, from one observation of each statistic in each run.</summary>
/// <param name="Statistics">Its statistics.</param>
/// <param name="Differences">Those less the first point's, paired by seed; empty for the first point.</param>
internal sealed record PointEstimates(
    OrderedDictionary<string, Estimate> Statistics,
    OrderedDictionary<string, Estimate> Differences
)
{
    /// <param name="runs">The point's runs, in order of seed.</param>
    /// <param name="first">The first point's; null if it is the first.</param>
    public static PointEstimates Of(IReadOnlyList<JournalEntry> runs, IReadOnlyList<JournalEntry>? first) =>
        new(
            Estimates(runs.SelectMany(run => run.Statistics.Keys.Select(name => (name, ObservationOf(run, name))))),
            Estimates(
                from pair in runs.Zip(first ?? [], (own, other) => (First: own, Second: other))
                from name in pair.First.Statistics.Keys
                where pair.Second.Statistics.ContainsKey(name)
                let difference = Difference(ObservationOf(pair.First, name), ObservationOf(pair.Second, name))
                where difference is not null
                select (name, difference)
            )
        );

    /// <summary>
    /// Two sums of the same values in another order differ by rounding, which must not count as an effect.
    /// </summary>
    private static double? Difference(double? own, double? other) =>
        (own, other) is ({ } a, { } b) && Math.Abs(a - b) <= 1e-12 * Math.Abs(a) ? 0 : own - other;

    private static OrderedDictionary<string, Estimate> Estimates(
        IEnumerable<(string Name, double? Value)> observations
    ) =>
        new(
            observations
                .GroupBy(one => one.Name, one => one.Value)
                .Select(values => KeyValuePair.Create(values.Key, Estimate.Of([.. values.OfType<double>()])))
        );

    /// <summary>A counter's count, or the mean of a tally or level. Null for one that has no data.</summary>
    private static double? ObservationOf(JournalEntry run, string statistic) =>
        run.Statistics[statistic].TryGetValue("mean", out double? mean)
            ? mean
            : run.Statistics[statistic].GetValueOrDefault("count");
}
