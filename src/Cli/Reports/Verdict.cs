namespace Warpline.Cli.Reports;

/// <summary>What the interval of a difference says, in a word.</summary>
internal static class Verdict
{
    public const string Unclear = "unclear";

    public static string Of(double mean, double halfWidth) =>
        Math.Abs(mean) > halfWidth ? (mean > 0 ? "higher" : "lower") : Unclear;
}
