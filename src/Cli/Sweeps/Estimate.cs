using MathNet.Numerics.Distributions;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// The mean of independent observations, with Student's 95% interval. What too few observations cannot give is NaN.
/// </summary>
internal readonly record struct Estimate(double Mean, double HalfWidth, int Replications)
{
    public const double Confidence = 0.95;

    /// <summary>The quantile's last digits depend on the platform's logarithm, so they are rounded away.</summary>
    private const int QuantileDecimals = 6;

    public static Estimate Of(IReadOnlyList<double> values)
    {
        int n = values.Count;
        if (n < 2)
        {
            return new Estimate(n == 0 ? double.NaN : values[0], double.NaN, n);
        }

        // Differences from the first value are summed, so that equal values give exactly that mean and a width of 0.
        double mean = values[0] + (values.Sum(value => value - values[0]) / n);
        double variance = values.Sum(value => (value - mean) * (value - mean)) / (n - 1);

        double quantile = StudentT.InvCDF(location: 0, scale: 1, freedom: n - 1, p: (1 + Confidence) / 2);
        double halfWidth = Math.Round(quantile, QuantileDecimals) * Math.Sqrt(variance / n);
        return new Estimate(mean, halfWidth, n);
    }
}
