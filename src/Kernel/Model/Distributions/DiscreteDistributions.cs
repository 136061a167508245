using System.Globalization;
using static Warpline.PortableMath;

namespace Warpline.Randomness;

// Checkpoints hold these classes by their full names and their fields' names, so neither may change.

internal sealed class ConstantValue : Distribution
{
    private readonly double value;

    public ConstantValue(double value)
    {
        Require(double.IsFinite(value), "constant", "a finite value");
        this.value = value;
    }

    public override double Mean => value;

    public override double Minimum => value;

    private protected override FormattableString Spelling => $"constant(value={value})";

    public override double Sample(ref RandomStream random) => value;
}

internal sealed class Bernoulli : Distribution
{
    private readonly double p;

    public Bernoulli(double p)
    {
        Require(p is >= 0 and <= 1, "bernoulli", "a p from 0 to 1");
        this.p = p;
    }

    public override double Mean => p;

    public override double Minimum => p == 1 ? 1 : 0;

    private protected override FormattableString Spelling => $"bernoulli(p={p})";

    public override double Sample(ref RandomStream random) => random.Chance(p) ? 1 : 0;
}

/// <summary>
/// Multiplies uniforms for a small mean, and uses transformed rejection (PTRS; Hörmann 1993) for a large one.
/// </summary>
internal sealed class Poisson : Distribution
{
    private readonly double mean;
    private readonly double chanceOfNone;

    public Poisson(double mean)
    {
        Require(mean is >= 0 and <= 1e9, "poisson", "a mean from 0 to 1e9");
        this.mean = mean;
        chanceOfNone = Exp(-mean);
    }

    public override double Mean => mean;

    public override double Minimum => 0;

    private protected override FormattableString Spelling => $"poisson(mean={mean})";

    public override double Sample(ref RandomStream random)
    {
        if (mean >= 10)
        {
            return ByRejection(ref random);
        }

        int count = 0;
        double product = random.NextDouble();
        while (product > chanceOfNone)
        {
            count++;
            product *= random.NextDouble();
        }

        return count;
    }

    /// <summary>Two cheap tests accept or reject most candidates, and the exact one decides the rest.</summary>
    private double ByRejection(ref RandomStream random)
    {
        double b = 0.931 + (2.53 * Math.Sqrt(mean));
        double a = (0.02483 * b) - 0.059;
        while (true)
        {
            double u = random.NextDouble() - 0.5;
            double v = 1 - random.NextDouble();
            double edge = 0.5 - Math.Abs(u);
            double k = Math.Floor((((2 * a / edge) + b) * u) + mean + 0.43);
            if (edge >= 0.07 && v <= 0.9277 - (3.6224 / (b - 2)))
            {
                return k;
            }

            if (k < 0 || (edge < 0.013 && v > edge))
            {
                continue;
            }

            double logHeight = Log(v * (1.1239 + (1.1328 / (b - 3.4))) / ((a / (edge * edge)) + b));
            double logProbability = (k * Log(mean)) - mean - LogFactorial(k);
            if (logHeight <= logProbability)
            {
                return k;
            }
        }
    }
}

internal sealed class Discrete : Distribution
{
    private readonly double[] values;
    private readonly double[] weights;
    private readonly double[] cumulative;

    public Discrete(double[] values, double[]? weights)
    {
        weights ??= [.. values.Select(_ => 1.0)];
        Require(values.Length > 0 && values.All(double.IsFinite), "discrete", "at least one value, and all finite");
        Require(
            weights.Length == values.Length,
            "discrete",
            $"a weight for each of its {values.Length} values, not {weights.Length}"
        );
        this.values = values;
        this.weights = weights;
        cumulative = new double[weights.Length];
        double total = 0;
        for (int i = 0; i < weights.Length; i++)
        {
            total += weights[i];
            cumulative[i] = total;
        }

        Require(
            weights.All(weight => weight >= 0) && total > 0 && double.IsNormal(total),
            "discrete",
            "weights of at least 0, and some above"
        );
        Mean = values.Zip(weights, (value, weight) => value * (weight / total)).Sum();
        Minimum = values.Where((_, i) => weights[i] > 0).Min();
    }

    public override double Mean { get; }

    public override double Minimum { get; }

    private protected override FormattableString Spelling =>
        $"discrete(values={List(values)}, weights={List(weights)})";

    public static string List(double[] numbers) =>
        $"[{string.Join(", ", numbers.Select(number => number.ToString(CultureInfo.InvariantCulture)))}]";

    public override double Sample(ref RandomStream random)
    {
        double point = random.NextDouble() * cumulative[^1];

        // Find the first value whose cumulative weight is above the point.
        int low = 0;
        int high = values.Length - 1;
        while (low < high)
        {
            int middle = (low + high) / 2;
            if (cumulative[middle] > point)
            {
                high = middle;
            }
            else
            {
                low = middle + 1;
            }
        }

        return values[low];
    }
}

internal sealed class Empirical : Distribution
{
    private readonly double[] sorted;
    private readonly bool interpolate;

    public Empirical(double[] sorted, bool interpolate)
    {
        Require(
            sorted.Length > 0 && double.IsFinite(sorted[^1] - sorted[0]),
            "empirical",
            "at least one value, and all finite"
        );
        this.sorted = sorted;
        this.interpolate = interpolate && sorted.Length > 1;
        Mean = this.interpolate
            ? (sorted.Sum() - ((sorted[0] + sorted[^1]) / 2)) / (sorted.Length - 1)
            : sorted.Sum() / sorted.Length;
    }

    public override double Mean { get; }

    public override double Minimum => sorted[0];

    private protected override FormattableString Spelling =>
        $"empirical(values={Randomness.Discrete.List(sorted)}{(interpolate ? ", interpolate=true" : "")})";

    public override double Sample(ref RandomStream random)
    {
        if (!interpolate)
        {
            return sorted[random.Next(sorted.Length)];
        }

        int gap = random.Next(sorted.Length - 1);
        return sorted[gap] + ((sorted[gap + 1] - sorted[gap]) * random.NextDouble());
    }
}
