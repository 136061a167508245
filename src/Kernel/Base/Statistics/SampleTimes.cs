using System.Globalization;

namespace Warpline.Statistics;

/// <summary>
/// The times at which statistics are sampled. They go on past the end, so that a resumed run with a later end finds its
/// last, unfinished interval in the checkpoint.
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

        this.every = every;
        int intervals = (int)(until / every) + 2;
        ends = [.. Enumerable.Range(1, intervals).Select(k => RoundToDecimal(k * every))];
    }

    public double EndOf(int interval) => interval < 0 ? 0 : ends[interval];

    /// <summary>An event at exactly a sample's time belongs to the interval that begins there.</summary>
    public int IntervalOf(double time)
    {
        // The ends are rounded, so the quotient may be off by one.
        int guess = (int)(time / every);
        if (time >= EndOf(guess))
        {
            return guess + 1;
        }

        return time < EndOf(guess - 1) ? guess - 1 : guess;
    }

    /// <summary>Rounds to 15 digits, which makes three times 0.1 the 0.3 that a user would write.</summary>
    private static double RoundToDecimal(double time) =>
        double.Parse(time.ToString("G15", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture);
}
