using Warpline.Randomness;

namespace Warpline;

/// <summary>
/// A probability distribution. It holds no state, so any number of components may share one. As a parameter it is
/// written with named arguments, such as <c>gamma(mean=5, sd=2)</c>. A factory that is given values outside its
/// range throws <see cref="ModelException"/>.
/// </summary>
[Immutable]
public abstract class Distribution
{
    /// <summary>The expected value.</summary>
    public abstract double Mean { get; }

    /// <summary>No sample is below this. For a delay, it is the lookahead that the distribution gives.</summary>
    public abstract double Minimum { get; }

    /// <summary>The text that it was read from, which results show in preference to an equivalent.</summary>
    internal string? Written { get; set; }

    /// <summary>How a parameter would spell it, for a distribution that was made in code.</summary>
    private protected virtual FormattableString Spelling => $"{Names.Kebab(GetType().Name)}";

    /// <summary>
    /// Reads a distribution as a parameter spells it, such as <c>exponential(rate=2)</c>. A plain number is a constant.
    /// </summary>
    /// <exception cref="ModelException">The text is no distribution, or names a file.</exception>
    public static Distribution Parse(string text) =>
        DistributionForms.Read(CallSyntax.Parse(text), _ =>
            throw new ModelException("Only a model's parameter can name a file, so that the file travels with the run.")
        );

    /// <summary>Always the same value.</summary>
    public static Distribution Constant(double value) => new ConstantValue(value);

    /// <summary>Equally likely anywhere from <paramref name="min"/> to <paramref name="max"/>.</summary>
    public static Distribution Uniform(double min, double max) => new Uniform(min, max);

    /// <summary>A least value plus an exponential, with <paramref name="mean"/> the mean of the sum.</summary>
    public static Distribution Exponential(double mean, double min = 0) => new Exponential(mean, min);

    /// <summary>
    /// The bell curve. A draw outside the bounds is made again, so bounds move the mean; they must keep 1% of the
    /// curve.
    /// </summary>
    public static Distribution Normal(
        double mean,
        double sd,
        double min = double.NegativeInfinity,
        double max = double.PositiveInfinity
    ) => new Normal(mean, sd, min, max);

    /// <summary>
    /// A quantity whose logarithm is normal. The mean and deviation are the quantity's own, not its logarithm's.
    /// </summary>
    public static Distribution Lognormal(double mean, double sd) => new Lognormal(mean, sd);

    /// <summary>The gamma distribution, whose mean is <paramref name="shape"/> × <paramref name="scale"/>.</summary>
    public static Distribution Gamma(double shape, double scale) => new Gamma(shape, scale);

    /// <summary>
    /// The sum of <paramref name="k"/> exponential phases, with <paramref name="mean"/> the mean of the sum.
    /// </summary>
    public static Distribution Erlang(int k, double mean)
    {
        Require(k >= 1 && IsPositive(mean), "erlang", "a k of at least 1 and a mean above 0");
        return new Gamma(k, mean / k);
    }

    /// <summary>The Weibull distribution: the chance of exceeding x is exp(-(x / scale)^shape).</summary>
    public static Distribution Weibull(double shape, double scale) => new Weibull(shape, scale);

    /// <summary>
    /// A heavy tail from <paramref name="scale"/> on: the chance of exceeding x is (scale / x)^shape.
    /// </summary>
    public static Distribution Pareto(double shape, double scale) => new Pareto(shape, scale);

    /// <summary>
    /// A density that rises in a straight line from <paramref name="min"/> to <paramref name="mode"/>, and falls to
    /// <paramref name="max"/>.
    /// </summary>
    public static Distribution Triangular(double min, double mode, double max) => new Triangular(min, mode, max);

    /// <summary>The count of independent events, with a mean of up to 1e9.</summary>
    public static Distribution Poisson(double mean) => new Poisson(mean);

    /// <summary>1 with the probability <paramref name="p"/>, else 0.</summary>
    public static Distribution Bernoulli(double p) => new Bernoulli(p);

    /// <summary>
    /// One of the values, with chances in proportion to the weights; with no weights, all are equally likely.
    /// </summary>
    public static Distribution Discrete(IEnumerable<double> values, IEnumerable<double>? weights = null) =>
        new Discrete([.. values], weights?.ToArray());

    /// <summary>
    /// One of the observations; or, to <paramref name="interpolate"/>, anywhere between two that are neighbours in
    /// sorted order.
    /// </summary>
    public static Distribution Empirical(IEnumerable<double> values, bool interpolate = false) =>
        new Empirical([.. values.Order()], interpolate);

    /// <summary>Draws one value.</summary>
    public abstract double Sample(ref RandomStream random);

    /// <summary>The distribution as a parameter spells it.</summary>
    public override string ToString() => Written ?? FormattableString.Invariant(Spelling);

    internal static bool IsPositive(double value) => value > 0 && double.IsFinite(value);

    internal static void Require(bool holds, string distribution, string what)
    {
        if (!holds)
        {
            throw new ModelException($"The {distribution} distribution needs {what}.");
        }
    }
}
