using System.Text.Json.Nodes;
using Warpline.Cli.Sweeps;
using Warpline.Cli.Targets;
using Xunit.Abstractions;

namespace Warpline.Tests.Sweeps;

/// <summary>Of 200 true 95% intervals, from 179 to 198 cover the value, with a probability of 99.9%.</summary>
public class ComparisonTests(ITestOutputHelper output)
{
    private static readonly CoreRunner Cores = new(2, new Tuning());

    [Fact]
    public async Task About_95_in_100_paired_intervals_cover_the_true_difference()
    {
        int covered = 0;
        for (int sweep = 0; sweep < 200; sweep++)
        {
            // An M/M/1 queue with a load of 1/3 holds 1/2 on average, and one with a load of 1/2 holds 1.
            var grid = new Grid(Mm1(1 + (5 * sweep)), [new("service-mean", "0.3333333333,0.5")], 5);
            JsonNode difference = (await SweepTests.SweepAsync(grid, Cores))[1]!["differences"]!["server.population"]!;
            covered += Math.Abs((double)difference["mean"]! - 0.5) <= (double)difference["halfWidth"]! ? 1 : 0;
        }

        output.WriteLine($"covered {covered}");
        Assert.InRange(covered, 179, 198);
    }

    [Fact]
    public async Task About_95_in_100_intervals_that_a_precision_ends_with_cover_the_true_value()
    {
        var precision = Precision.Parse("server.population=8%");
        int covered = 0;
        int lengthened = 0;
        for (int sweep = 0; sweep < 200; sweep++)
        {
            var grid = new Grid(Mm1(1 + (1000 * sweep)), [], Precision.LeastReplications);
            using var journal = new Journal(new MemoryStream());
            while (true)
            {
                Assert.Null(await new Sweep(grid, journal).RunAsync(Cores, CancellationToken.None));
                var report = new SweepReport(grid, journal);
                double excess = precision.Excess(report.Estimates);
                if (excess <= 1)
                {
                    Estimate estimate = report.Estimates[0].Statistics["server.population"];
                    covered += Math.Abs(estimate.Mean - 1) <= estimate.HalfWidth ? 1 : 0;
                    break;
                }

                grid.Replications = Precision.Next(grid.Replications, excess, most: 1000);
            }

            lengthened += grid.Replications > Precision.LeastReplications ? 1 : 0;
        }

        output.WriteLine($"covered {covered}, lengthened {lengthened}");
        Assert.InRange(lengthened, 100, 200);
        Assert.InRange(covered, 179, 198);
    }

    [Theory]
    [InlineData("mm1", "service-mean", "0.2,0.8", null)]
    [InlineData("bank", "tellers", "4,6", "few random numbers in common")]
    [InlineData("queueing", "stop-after", "200,300", "--set common-random-numbers=true")]
    public async Task A_sweep_suggests_common_random_numbers_where_they_are_off(
        string model,
        string key,
        string values,
        string? hint
    )
    {
        var grid = new Grid(Target.Find(model), [new(key, values)], 30);
        using var journal = new Journal(new MemoryStream());
        Assert.Null(await new Sweep(grid, journal).RunAsync(Cores, CancellationToken.None));
        string? advice = SweepAdvice.OnPairing(grid, new SweepReport(grid, journal).Estimates);
        Assert.True(hint is null ? advice is null : advice?.Contains(hint, StringComparison.Ordinal), advice);
    }

    private static Target Mm1(int seed) =>
        Target.Find("mm1") with
        {
            Options = new RunOptions
            {
                Until = 550,
                Warmup = 50,
                Seed = seed,
            },
        };
}
