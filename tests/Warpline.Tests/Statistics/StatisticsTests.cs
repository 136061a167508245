using System.Text.Json.Nodes;
using CsCheck;
using MathNet.Numerics.Statistics;
using Warpline.Runs;
using Warpline.Storage;
using static Warpline.Tests.Statistics.Script;

namespace Warpline.Tests.Statistics;

public class StatisticsTests
{
    [Fact]
    public void The_warm_up_is_left_out_and_a_level_carries_over_it()
    {
        var statistics = Run(
            new RunOptions { Warmup = 4, Until = 10 },
            [(1, 100), (2, 6), (4, 3), (7, 1), (10, 50)]
        ).Statistics;
        Assert.Equal(2, statistics["probe.steps"].Count);
        Assert.Equal(
            (2, 2, 1, 3),
            (
                statistics["probe.value"].Count,
                statistics["probe.value"].Mean,
                statistics["probe.value"].Min,
                statistics["probe.value"].Max
            )
        );
        Assert.Equal((2, 1, 3, 1), Figures(statistics["probe.height"]));
        Assert.Equal(
            (4, 1, 6, 1),
            Figures(
                Run(new RunOptions { Warmup = 4, Until = 9 }, [(1, 100), (2, 6), (7, 1)]).Statistics["probe.height"]
            )
        );
    }

    [Fact]
    public void A_level_that_never_changes_after_the_warm_up_is_its_one_value() =>
        Assert.Equal(
            (6, 6, 6, 6),
            Figures(Run(new RunOptions { Warmup = 4, Until = 9 }, [(2, 6)]).Statistics["probe.height"])
        );

    [Fact]
    public void A_value_that_holds_for_no_time_is_no_extreme() =>
        Assert.Equal(
            (1, 0, 2, 2),
            Figures(Run(new RunOptions { Until = 2 }, [(1, 99), (1, 2)]).Statistics["probe.height"])
        );

    [Fact]
    public void A_group_pools_its_tallies_and_averages_its_levels()
    {
        RunResult result = Run(new RunOptions { Until = 4, PerComponent = true }, [(0, 2), (2, 4)], [(0, 9)], []);
        Assert.Equal(
            (3, 5, Math.Sqrt(13)),
            (
                result.Statistics["probe.value"].Count,
                result.Statistics["probe.value"].Mean,
                result.Statistics["probe.value"].Sd
            )
        );
        Assert.Equal((4, 0, 9, 13.0 / 3), Figures(result.Statistics["probe.height"]));
        Assert.Equal(["probe[0]", "probe[1]", "probe[2]"], result.Components.Keys);
        Assert.Equal([3, 9, double.NaN], result.Components.Values.Select(own => own["value"].Mean));
        Assert.Equal([2, 1, 0], result.Components.Values.Select(own => own["steps"].Count));
    }

    [Fact]
    public void A_small_spread_far_from_zero_keeps_its_deviation()
    {
        double[] values = [.. Enumerable.Range(0, 999).Select(i => 1e9 + (i % 3))];
        Assert.Equal(values.Select(value => value - 1e9).StandardDeviation(), Tally(values).Sd, 1e-6);
    }

    [Fact]
    public void A_quantile_is_within_the_stated_error_of_the_true_one()
    {
        Gen<double> wide = Gen.Select(Gen.Double[-1, 1], Gen.Int[-30, 30])
            .Select((fraction, exponent) => fraction * Math.Pow(10, exponent));
        Gen<double[]> samples = Gen.OneOf(
            wide.Array[1, 200],
            Gen.Double[0.99, 1.01].Array[1, 200],
            Gen.Int[-3, 3].Select(n => (double)n).Array[1, 200]
        );
        var random = new PCG(1, 7);
        for (int round = 0; round < 100; round++)
        {
            double[] values = samples.Generate(random, null, out _);
            double[] sorted = [.. values.Order()];
            Summary tally = Tally(values);
            for (int percent = 0; percent <= 100; percent++)
            {
                double truth = sorted[Math.Max(0, ((percent * sorted.Length) + 99) / 100 - 1)];
                Assert.Equal(truth, tally.Quantile(percent / 100.0), 0.004 * Math.Abs(truth));
            }
        }
    }

    [Fact]
    public void Quantiles_of_small_whole_numbers_are_exact()
    {
        Summary tally = Tally([.. Enumerable.Range(1, 256).Select(n => (double)n)]);
        Assert.All(Enumerable.Range(1, 256), n => Assert.Equal(n, tally.Quantile(n / 256.0)));
    }

    [Theory]
    [InlineData(0.0, 0.0)]
    [InlineData(5.0, 0.0)]
    [InlineData(0.0, 1.0)]
    [InlineData(-40.0, 0.37)]
    [InlineData(1e6, 1.0)]
    [InlineData(-1e99, 1e96)]
    [InlineData(0.0, 1e-310)]
    public void A_histogram_has_at_most_40_bins_that_hold_every_observation(double first, double step)
    {
        double[] values = [.. Enumerable.Range(0, 200).Select(i => first + (i * step))];
        RunResult result = Run(new RunOptions(), [.. values.Select(value => (1.0, value))]);
        JsonNode histogram = ResultDocument.Of(
            "run",
            new RunOutcome(RunStatus.Finished) { Result = result },
            new RunProgress()
        )["histograms"]!["probe.value"]!;
        double[] edges = [.. histogram["edges"]!.AsArray().Select(edge => (double)edge!)];
        long[] counts = [.. histogram["counts"]!.AsArray().Select(count => (long)count!)];
        Assert.InRange(counts.Length, 1, 40);
        Assert.Equal((counts.Length + 1, values.Length), (edges.Length, counts.Sum()));

        // An observation may be counted on the other side of an edge that is within the quantiles' error of it.
        Assert.All(Enumerable.Range(0, edges.Length), i =>
            Assert.InRange(
                counts[..i].Sum(),
                values.Count(value => value + (0.004 * Math.Abs(value)) < edges[i]),
                values.Count(value => value - (0.004 * Math.Abs(value)) < edges[i])
            )
        );
    }

    private static (double Mean, double Min, double Max, double Last) Figures(Summary level) =>
        (level.Mean, level.Min, level.Max, level.Last);

    /// <summary>The values are dealt to three components, so that merging is part of every check.</summary>
    private static Summary Tally(double[] values) =>
        Run(
            new RunOptions(),
            [
                .. Enumerable
                    .Range(0, 3)
                    .Select(member => values.Where((_, i) => i % 3 == member).Select(value => (1.0, value)).ToArray()),
            ]
        ).Statistics["probe.value"];
}
