namespace Warpline;

/// <summary>A probability distribution. It holds no state, so any number of components may share one.</summary>
[Immutable]
public abstract partial class Distribution
{
    /// <summary>The expected value.</summary>
    public abstract double Mean { get; }

    /// <summary>No sample is below this. For a delay, it is the lookahead that the distribution gives.</summary>
    public abstract double Minimum { get; }

    /// <summary>Draws one value.</summary>
    public abstract double Sample(ref RandomStream random);

    /// <summary>Always the same value.</summary>
    public static Distribution Constant(double value)
    {
        Require(double.IsFinite(value), "constant", "a finite value");
        return new ConstantValue(value);
    }

    /// <summary>Equally likely anywhere from <paramref name="min"/> to <paramref name="max"/>.</summary>
    public static Distribution Uniform(double min, double max)
    {
        Require(min <= max && double.IsFinite(max - min), "uniform", "min no greater than max");
        return new UniformRange(min, max);
    }

    /// <summary>A least value plus an exponential, with <paramref name="mean"/> the mean of the sum.</summary>
    public static Distribution Exponential(double mean, double min = 0)
    {
        Require(mean > min && double.IsFinite(mean - min), "exponential", min == 0 ? "a mean above 0" : "a mean above its min");
        return new ShiftedExponential(min, mean - min);
    }

    private static void Require(bool holds, string distribution, string what)
    {
        if (!holds) throw new ModelException($"The {distribution} distribution needs {what}.");
    }

    private sealed class ConstantValue(double value) : Distribution
    {
        public override double Mean => value;

        public override double Minimum => value;

        public override double Sample(ref RandomStream random) => value;
    }

    private sealed class UniformRange(double min, double max) : Distribution
    {
        public override double Mean => (min + max) / 2;

        public override double Minimum => min;

        public override double Sample(ref RandomStream random) => min + ((max - min) * random.NextDouble());
    }

    private sealed class ShiftedExponential(double min, double scale) : Distribution
    {
        public override double Mean => min + scale;

        public override double Minimum => min;

        public override double Sample(ref RandomStream random) => min + random.Exponential(scale);
    }
}
