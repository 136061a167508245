using MathNet.Numerics.Distributions;
using MathNet.Numerics.Statistics;
using static Warpline.Tests.Models.SavedFiles;

namespace Warpline.Tests.Models;

/// <summary>
/// Every sampler against MathNet. The seed is fixed, and each bound is one that a right sampler passes 999 times in
/// 1000 or more.
/// </summary>
public class DistributionTests
{
    private const int Draws = 50_000;

    private static readonly Dictionary<string, IUnivariateDistribution> References = new()
    {
        ["uniform(min=-2, max=5)"] = new ContinuousUniform(-2, 5),
        ["exponential(mean=4)"] = new Exponential(0.25),
        ["exponential(rate=4)"] = new Exponential(4),
        ["normal(mean=-3, sd=2)"] = new Normal(-3, 2),
        ["lognormal(mean=1.5, sd=0.5)"] = LogNormal.WithMeanVariance(1.5, 0.25),
        ["lognormal(mu=1, sigma=0.6)"] = new LogNormal(1, 0.6),
        ["gamma(mean=5, sd=2)"] = new Gamma(6.25, 1.25),
        ["gamma(shape=0.3, scale=2)"] = new Gamma(0.3, 0.5),
        ["gamma(shape=1, rate=3)"] = new Gamma(1, 3),
        ["gamma(shape=80, mean=8)"] = new Gamma(80, 10),
        ["erlang(k=3, mean=6)"] = new Erlang(3, 0.5),
        ["erlang(k=2, rate=4)"] = new Erlang(2, 4),
        ["weibull(shape=0.8, scale=3)"] = new Weibull(0.8, 3),
        ["weibull(shape=5, scale=40)"] = new Weibull(5, 40),
        ["pareto(shape=9, scale=2)"] = new Pareto(2, 9),
        ["triangular(min=1, mode=3, max=8)"] = new Triangular(1, 8, 3),
        ["triangular(min=0, mode=0, max=1)"] = new Triangular(0, 1, 0),
        ["poisson(mean=0.4)"] = new Poisson(0.4),
        ["poisson(mean=9.9)"] = new Poisson(9.9),
        ["poisson(mean=10)"] = new Poisson(10),
        ["poisson(mean=750)"] = new Poisson(750),
        ["bernoulli(p=0.3)"] = new Bernoulli(0.3),
        ["discrete(values=[0, 1, 2, 3], weights=[1, 0, 5, 2])"] = new Categorical([1, 0, 5, 2]),
        ["discrete(values=[3, 4, 5])"] = new DiscreteUniform(3, 5),
        ["empirical(values=[2, 0, 2, 1])"] = new Categorical([1, 1, 2]),
        ["empirical(values=[7, 1, 3, 5], interpolate=true)"] = new ContinuousUniform(1, 7),
    };

    public static TheoryData<string> Spellings => [.. References.Keys];

    [Theory]
    [MemberData(nameof(Spellings))]
    public void A_sampler_has_the_right_mean_variance_and_fit(string text)
    {
        Distribution ours = Distribution.Parse(text);
        IUnivariateDistribution theirs = References[text];
        double[] sample = Draw(ours);
        Assert.Equal(theirs.Mean, ours.Mean, 1e-9);
        Assert.Equal(theirs.Mean, sample.Mean(), 4 * theirs.StdDev / Math.Sqrt(Draws));
        Assert.Equal(
            theirs.Variance,
            sample.Variance(),
            4 * sample.Select(x => Math.Pow(x - theirs.Mean, 2)).StandardDeviation() / Math.Sqrt(Draws)
        );
        Assert.True(sample.Min() >= ours.Minimum);
        Assert.True(Fits(sample, theirs.CumulativeDistribution, theirs is IDiscreteDistribution));
    }

    [Fact]
    public void The_test_of_fit_refuses_a_near_miss()
    {
        Assert.False(Fits(Draw(Distribution.Lognormal(5, 2)), new Gamma(6.25, 1.25).CumulativeDistribution));
        Assert.False(Fits(Draw(Distribution.Poisson(10.2)), new Poisson(10).CumulativeDistribution, whole: true));
    }

    [Fact]
    public void Bounds_cut_a_normal_off_and_move_its_mean()
    {
        Distribution cut = Distribution.Normal(1, 2, min: 0, max: 4);
        double[] sample = Draw(cut);
        static double Below(double x) => Normal.CDF(1, 2, x) - Normal.CDF(1, 2, 0);
        Assert.True(Fits(sample, x => Below(x) / Below(4)));
        Assert.Equal(
            MathNet.Numerics.Integrate.OnClosedInterval(x => x * Normal.PDF(1, 2, x), 0, 4) / Below(4),
            cut.Mean,
            1e-7
        );
    }

    [Fact]
    public void A_min_shifts_an_exponential_and_keeps_its_mean() =>
        Assert.True(Fits(Draw(Distribution.Parse("exponential(mean=3, min=1)")), x => Exponential.CDF(0.5, x - 1)));

    [Fact]
    public void A_tail_too_heavy_for_a_mean_still_fits()
    {
        Assert.True(Fits(Draw(Distribution.Pareto(0.7, 2)), new Pareto(2, 0.7).CumulativeDistribution));
        Assert.Equal(double.PositiveInfinity, Distribution.Pareto(0.7, 2).Mean);
    }

    [Theory]
    [InlineData("2.5")]
    [InlineData("constant(value=2.5)")]
    [InlineData(" Constant ( VALUE = 25e-1 , ) ")]
    [InlineData("uniform(min=2.5, max=2.5)")]
    [InlineData("normal(mean=2.5, sd=0)")]
    [InlineData("triangular(min=2.5, mode=2.5, max=2.5)")]
    [InlineData("empirical(values=[2.5], interpolate=true)")]
    public void A_distribution_with_no_spread_is_its_value(string text) =>
        Assert.Equal([2.5], Draw(Distribution.Parse(text)).Distinct());

    [Fact]
    public void A_distribution_made_in_code_is_spelt_so_that_it_reads_back() =>
        Assert.All(
            [
                Distribution.Constant(0.1),
                Distribution.Uniform(1, 2),
                Distribution.Exponential(2, 0.5),
                Distribution.Normal(1, 2, 0),
                Distribution.Lognormal(2, 1),
                Distribution.Gamma(0.5, 3),
                Distribution.Erlang(3, 1),
                Distribution.Weibull(2, 3),
                Distribution.Pareto(2, 3),
                Distribution.Triangular(1, 2, 4),
                Distribution.Poisson(3),
                Distribution.Bernoulli(0.2),
                Distribution.Discrete([1, 2.5], [1, 3]),
                Distribution.Empirical([3, 1.5, 2], interpolate: true),
            ],
            made => Assert.Equal(Draw(made, 50), Draw(Distribution.Parse(made.ToString()), 50))
        );

    [Theory]
    [InlineData("exponental(mean=1)", "There is no distribution 'exponental'. Did you mean 'exponential'?")]
    [InlineData("exponential(2)", "need their names. Write exponential(mean=…) or exponential(rate=…).")]
    [InlineData("exponential(maen=2)", "Did you mean 'mean'?")]
    [InlineData("exponential(mean=1, rate=1)", "do not go together")]
    [InlineData("exponential(mean=1, mean=2)", "gives 'mean' twice")]
    [InlineData("exponential(mean=1,5)", "write decimals with a point")]
    [InlineData("exponential(rate=0)", "needs a mean or rate above 0")]
    [InlineData("exponential(mean=NaN)", "must be a number")]
    [InlineData("gamma(mean=5)", "too few arguments")]
    [InlineData("gamma(mean=1e200, sd=1e-200)", "finite arguments above 0")]
    [InlineData("erlang(k=1.5, mean=1)", "must be a whole number")]
    [InlineData("normal(mean=0, sd=1, min=5)", "keep at least 1% of it")]
    [InlineData("uniform(min=2, max=1)", "min no greater than max")]
    [InlineData("triangular(min=1, mode=5, max=3)", "a mode from its min to its max")]
    [InlineData("bernoulli(p=30)", "a p from 0 to 1")]
    [InlineData("discrete(values=[1, 2], weights=[1])", "a weight for each of its 2 values")]
    [InlineData("empirical(times.csv)", "Only a model's parameter can name a file")]
    public void A_wrong_distribution_is_refused_with_the_fix(string text, string message) =>
        AssertRefused(message, () => Distribution.Parse(text));

    [Fact]
    public void A_mangled_distribution_is_refused_or_can_be_sampled() =>
        Assert.All(References.Keys, text =>
            AssertSurvivesMangling(
                new InputFile("", text),
                file =>
                    Assert.All(Draw(Distribution.Parse(file.ReadText()), 5), value =>
                        Assert.False(double.IsNaN(value))
                    ),
                rounds: 150
            )
        );

    private static double[] Draw(Distribution distribution, int count = Draws)
    {
        var random = new RandomStream(7);
        return [.. Enumerable.Range(0, count).Select(_ => distribution.Sample(ref random))];
    }

    /// <summary>
    /// Kolmogorov and Smirnov's test at the 0.1% level. For whole numbers it is taken on both sides of each step.
    /// </summary>
    private static bool Fits(double[] sample, Func<double, double> cdf, bool whole = false)
    {
        double worst = 0;
        double below = 0;
        foreach ((double value, int count) in sample.CountBy(value => value).OrderBy(same => same.Key))
        {
            worst = Math.Max(
                worst,
                Math.Abs((below / sample.Length) - (whole && value == 0 ? 0 : cdf(whole ? value - 1 : value)))
            );
            below += count;
            worst = Math.Max(worst, Math.Abs((below / sample.Length) - cdf(value)));
        }

        return worst < 1.95 / Math.Sqrt(sample.Length);
    }
}
