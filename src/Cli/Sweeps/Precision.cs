using System.Globalization;

namespace Warpline.Cli.Sweeps;

/// <summary>How narrow a sweep's intervals must be for one statistic, or for all.</summary>
/// <param name="Statistic">Its name; null for all.</param>
/// <param name="HalfWidth">The most that is allowed, in its own unit or as a share of its mean.</param>
/// <param name="IsRelative">Whether that is a share.</param>
internal sealed record Precision(string? Statistic, double HalfWidth, bool IsRelative)
{
    /// <summary>With fewer, a sweep would too often stop on a variance that is small by chance.</summary>
    public const int LeastReplications = 10;

    /// <summary>Reads <c>desk.wait=5%</c>, <c>desk.wait=0.1</c> or <c>5%</c>.</summary>
    public static Precision Parse(string text)
    {
        int equals = text.LastIndexOf('=');
        string width = text[(equals + 1)..].Trim();
        bool isRelative = width.EndsWith('%');
        if (
            !double.TryParse(width.TrimEnd('%'), NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            || !(value > 0)
            || (equals < 0 && !isRelative)
        )
        {
            throw new ModelException(
                $"--precision cannot be {InputFile.Quote(text)}. Write STATISTIC=5% for a share of the mean, "
                    + "STATISTIC=0.1 for a half-width in its own unit, or 5% for every statistic."
            );
        }

        return new Precision(equals < 0 ? null : text[..equals].Trim(), isRelative ? value / 100 : value, isRelative);
    }

    /// <summary>How many times too wide the widest of its intervals is; at most 1 if they are narrow enough.</summary>
    public double Excess(IEnumerable<PointEstimates> points) =>
        points
            .SelectMany(point => IsRelative ? point.Statistics : point.Statistics.Concat(point.Differences))
            .Where(entry => Statistic is null || entry.Key.Equals(Statistic, StringComparison.OrdinalIgnoreCase))
            .Where(entry => entry.Value.HalfWidth > 0)
            .Select(entry => entry.Value.HalfWidth / (IsRelative ? HalfWidth * Math.Abs(entry.Value.Mean) : HalfWidth))
            .DefaultIfEmpty()
            .Max();

    /// <summary>
    /// The replications to have next. Intervals shrink with the root of that. Large steps leave few chances to stop
    /// too early, which keeps the intervals' coverage near what they claim.
    /// </summary>
    public static int Next(int replications, double excess, int most)
    {
        const double LeastGrowth = 1.25;
        const double MostGrowth = 4;
        return (int)
            Math.Min(most, Math.Ceiling(replications * Math.Clamp(1.1 * excess * excess, LeastGrowth, MostGrowth)));
    }
}
