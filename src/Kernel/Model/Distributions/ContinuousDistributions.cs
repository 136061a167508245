using static Warpline.PortableMath;

namespace Warpline.Randomness;

// Checkpoints hold these classes by their full names and their fields' names, so neither may change.

internal sealed class Uniform : Distribution
{
    private readonly double min;
    private readonly double max;

    public Uniform(double min, double max)
    {
        Require(min <= max && double.IsFinite(max - min), "uniform", "min no greater than max");
        this.min = min;
        this.max = max;
    }

    public override double Mean => (min + max) / 2;

    public override double Minimum => min;

    private protected override FormattableString Spelling => $"uniform(min={min}, max={max})";

    public override double Sample(ref RandomStream random) => min + ((max - min) * random.NextDouble());
}

internal sealed class Exponential : Distribution
{
    private readonly double min;
    private readonly double scale;

    public Exponential(double mean, double min)
    {
        Require(IsPositive(mean - min), "exponential", min == 0 ? "a mean or rate above 0" : "a mean above its min");
        Mean = mean;
        this.min = min;
        scale = mean - min;
    }

    public override double Mean { get; }

    public override double Minimum => min;

    private protected override FormattableString Spelling =>
        min == 0 ? $"exponential(mean={Mean})" : (FormattableString)$"exponential(mean={Mean}, min={min})";

    public override double Sample(ref RandomStream random) => min + random.Exponential(scale);
}

internal sealed class Normal : Distribution
{
    private readonly double centre;
    private readonly double sd;
    private readonly double min;
    private readonly double max;

    public Normal(double mean, double sd, double min, double max)
    {
        Require(
            double.IsFinite(mean) && (sd == 0 || IsPositive(sd)),
            "normal",
            "a finite mean and an sd of at least 0"
        );
        centre = mean;
        this.sd = sd;
        this.min = min;
        this.max = max;
        Require(
            sd == 0 ? mean >= min && mean <= max : Kept >= 0.01,
            "normal",
            "a min and max that keep at least 1% of it"
        );
    }

    public override double Mean =>
        sd == 0 ? centre : centre + (sd * (Density((min - centre) / sd) - Density((max - centre) / sd)) / Kept);

    public override double Minimum => sd == 0 ? centre : min;

    private protected override FormattableString Spelling =>
        $"normal(mean={centre}, sd={sd}{Bound("min", min)}{Bound("max", max)})";

    /// <summary>The share of the whole curve that lies between the bounds.</summary>
    private double Kept => Below((max - centre) / sd) - Below((min - centre) / sd);

    /// <summary>Marsaglia's polar method. Its second value is dropped, as a distribution keeps no state.</summary>
    public static double Standard(ref RandomStream random)
    {
        while (true)
        {
            double x = (2 * random.NextDouble()) - 1;
            double y = (2 * random.NextDouble()) - 1;
            double radius = (x * x) + (y * y);
            if (radius is > 0 and < 1)
            {
                return x * Math.Sqrt(-2 * Log(radius) / radius);
            }
        }
    }

    public override double Sample(ref RandomStream random)
    {
        while (true)
        {
            double value = centre + (sd * Standard(ref random));
            if (value >= min && value <= max)
            {
                return value;
            }
        }
    }

    private static FormattableString Bound(string name, double value) =>
        double.IsFinite(value) ? $", {name}={value}" : (FormattableString)$"";

    private static double Density(double z) => Exp(-z * z / 2) / Math.Sqrt(Math.Tau);

    /// <summary>The distribution function by its Taylor series (Marsaglia 2004).</summary>
    private static double Below(double z)
    {
        if (double.IsNaN(z))
        {
            return double.NaN;
        }

        // So far out, the tail is lost in rounding.
        if (Math.Abs(z) >= 9)
        {
            return z > 0 ? 1 : 0;
        }

        double sum = 0;
        double term = z;
        for (int n = 3; sum + term != sum; n += 2)
        {
            sum += term;
            term = term * z * z / n;
        }

        return 0.5 + (sum * Density(z));
    }
}

internal sealed class Lognormal : Distribution
{
    private readonly double sd;
    private readonly double mu;
    private readonly double sigma;

    public Lognormal(double mean, double sd)
    {
        double variance = Log(1 + (sd / mean * (sd / mean)));
        Require(
            IsPositive(mean) && sd >= 0 && double.IsFinite(variance),
            "lognormal",
            "a finite mean above 0 and a finite sd or sigma of at least 0"
        );
        Mean = mean;
        this.sd = sd;
        mu = Log(mean) - (variance / 2);
        sigma = Math.Sqrt(variance);
    }

    public override double Mean { get; }

    public override double Minimum => 0;

    private protected override FormattableString Spelling => $"lognormal(mean={Mean}, sd={sd})";

    public static Lognormal OfLogarithm(double mu, double sigma)
    {
        double mean = Exp(mu + (sigma * sigma / 2));
        return new Lognormal(mean, Math.Sign(sigma) * mean * Math.Sqrt(Exp(sigma * sigma) - 1));
    }

    public override double Sample(ref RandomStream random) =>
        Exp(mu + (sigma * Randomness.Normal.Standard(ref random)));
}

/// <summary>Marsaglia and Tsang (2000). A shape below 1 is drawn as that shape plus 1, and scaled down.</summary>
internal sealed class Gamma : Distribution
{
    private readonly double shape;
    private readonly double scale;
    private readonly double d;
    private readonly double c;

    public Gamma(double shape, double scale)
    {
        Require(IsPositive(shape) && IsPositive(scale), "gamma", "finite arguments above 0");
        this.shape = shape;
        this.scale = scale;
        d = (shape < 1 ? shape + 1 : shape) - (1.0 / 3);
        c = 1 / (3 * Math.Sqrt(d));
    }

    public override double Mean => shape * scale;

    public override double Minimum => 0;

    private protected override FormattableString Spelling => $"gamma(shape={shape}, scale={scale})";

    public static Gamma OfMoments(double mean, double sd)
    {
        Require(mean > 0 && sd > 0, "gamma", "a mean and an sd above 0");
        return new Gamma(mean / sd * (mean / sd), sd / mean * sd);
    }

    public override double Sample(ref RandomStream random)
    {
        while (true)
        {
            double x = Randomness.Normal.Standard(ref random);
            double root = 1 + (c * x);
            double v = root * root * root;
            double u = 1 - random.NextDouble();
            if (v <= 0)
            {
                continue;
            }

            // The first test is cheap, and accepts nearly all that the second would.
            if (u < 1 - (0.0331 * x * x * x * x) || Log(u) < (x * x / 2) + (d * (1 - v + Log(v))))
            {
                double smallShapeFactor = shape < 1 ? Exp(-random.Exponential(1) / shape) : 1;
                return d * v * scale * smallShapeFactor;
            }
        }
    }
}

internal sealed class Weibull : Distribution
{
    private readonly double shape;
    private readonly double scale;

    public Weibull(double shape, double scale)
    {
        Require(IsPositive(shape) && IsPositive(scale), "weibull", "a shape and a scale above 0");
        this.shape = shape;
        this.scale = scale;
    }

    public override double Mean => scale * Exp(LogFactorial(1 / shape));

    public override double Minimum => 0;

    private protected override FormattableString Spelling => $"weibull(shape={shape}, scale={scale})";

    public override double Sample(ref RandomStream random) => scale * Pow(random.Exponential(1), 1 / shape);
}

internal sealed class Pareto : Distribution
{
    private readonly double shape;
    private readonly double scale;

    public Pareto(double shape, double scale)
    {
        Require(IsPositive(shape) && IsPositive(scale), "pareto", "a shape and a scale above 0");
        this.shape = shape;
        this.scale = scale;
    }

    public override double Mean => shape > 1 ? shape * scale / (shape - 1) : double.PositiveInfinity;

    public override double Minimum => scale;

    private protected override FormattableString Spelling => $"pareto(shape={shape}, scale={scale})";

    public override double Sample(ref RandomStream random) => scale * Exp(random.Exponential(1) / shape);
}

internal sealed class Triangular : Distribution
{
    private readonly double min;
    private readonly double mode;
    private readonly double max;

    public Triangular(double min, double mode, double max)
    {
        Require(
            min <= mode && mode <= max && double.IsFinite(max - min),
            "triangular",
            "a mode from its min to its max"
        );
        this.min = min;
        this.mode = mode;
        this.max = max;
    }

    public override double Mean => (min + mode + max) / 3;

    public override double Minimum => min;

    private protected override FormattableString Spelling => $"triangular(min={min}, mode={mode}, max={max})";

    public override double Sample(ref RandomStream random)
    {
        double along = random.NextDouble() * (max - min);
        double value =
            along < mode - min
                ? min + Math.Sqrt(along * (mode - min))
                : max - Math.Sqrt((max - min - along) * (max - mode));

        // Rounding must not undercut a lookahead.
        return Math.Clamp(value, min, max);
    }
}
