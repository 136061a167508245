namespace Warpline;

/// <summary>The three kinds of statistic.</summary>
public enum StatisticKind : byte
{
    /// <summary>Has a count.</summary>
    Counter,

    /// <summary>Has a count, a mean, a deviation, extremes and quantiles.</summary>
    Tally,

    /// <summary>
    /// Has a time-weighted mean, extremes and a last value. A group's mean and last value are its members' average.
    /// </summary>
    Level,
}

/// <summary>A statistic at the end of a run. A figure that its kind lacks, or that had no data, is NaN.</summary>
/// <param name="Kind">Which figures it has.</param>
public sealed record Summary(StatisticKind Kind)
{
    /// <summary>A counter's total, or a tally's number of observations.</summary>
    public long Count { get; init; }

    /// <summary>The mean; for a level, weighted by time.</summary>
    public double Mean { get; init; } = double.NaN;

    /// <summary>The sample standard deviation.</summary>
    public double Sd { get; init; } = double.NaN;

    /// <summary>The least value.</summary>
    public double Min { get; init; } = double.NaN;

    /// <summary>The greatest value.</summary>
    public double Max { get; init; } = double.NaN;

    /// <summary>A level's value at the end.</summary>
    public double Last { get; init; } = double.NaN;

    /// <summary>
    /// A tally's observations rounded to 8 significant bits, in increasing order. Only groups have them.
    /// </summary>
    public IReadOnlyList<(double Value, long Count)> Bins { get; init; } = [];

    /// <summary>
    /// The least observation that has the given share of them at or below it, within 0.4% of its value.
    /// </summary>
    public double Quantile(double share)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(share);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(share, 1);

        // In binary, 0.07 times 100 is a little over 7, which would pick the next observation. In decimal it is 7.
        decimal rank = (decimal)share * Count;
        long below = 0;
        foreach ((double value, long count) in Bins)
        {
            below += count;
            if (below >= rank)
            {
                return Math.Clamp(value, Min, Max);
            }
        }

        return double.NaN;
    }

    /// <inheritdoc/>
    public bool Equals(Summary? other) =>
        other is not null
        && Bins.SequenceEqual(other.Bins)
        && (Kind, Count, Mean, Sd, Min, Max, Last).Equals(
            (other.Kind, other.Count, other.Mean, other.Sd, other.Min, other.Max, other.Last)
        );

    /// <inheritdoc/>
    public override int GetHashCode() => HashCode.Combine(Kind, Count, Mean);
}
