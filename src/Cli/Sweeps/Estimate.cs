using MathNet.Numerics.Distributions;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// The mean of independent observations, with Student's 95% interval. What too few observations cannot give is NaN.
/// </summary>
internal readonly record struct Estimate(double Mean, double HalfWidth, int Replications)
{
    public const double Confidence = 0.95;

    public static Estimate Of(IReadOnlyList<double> values)
    {
        int n = values.Count;
        if (n < 2)
        {
            return new Estimate(n == 0 ? double.NaN : values[0], double.NaN, n);
        }

        // Measured from the first, so that equal values have exactly their mean and no width.
        double mean = values[0] + (values.Sum(value => value - values[0]) / n);
        double variance = values.Sum(value => (value - mean) * (value - mean)) / (n - 1);

        // The quantile's last digits come from the platform's logarithm.
        return new Estimate(
            mean,
            Math.Round(StudentT.InvCDF(0, 1, n - 1, (1 + Confidence) / 2), 6) * Math.Sqrt(variance / n),
            n
        );
    }
}
