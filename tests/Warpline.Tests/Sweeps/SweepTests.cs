using System.Collections.Concurrent;
using System.Text;
using System.Text.Json.Nodes;
using Warpline.Cli.Sweeps;
using Warpline.Cli.Targets;
using Warpline.Runs;
using Xunit.Abstractions;

namespace Warpline.Tests.Sweeps;

public class SweepTests(ITestOutputHelper output)
{
    private static readonly CoreRunner Cores = new(2, new Tuning());

    [Fact]
    public async Task About_95_in_100_intervals_cover_the_true_value()
    {
        // Of 200 true 95% intervals, from 179 to 198 cover the value, with a probability of 99.9%. With the normal
        // quantile in place of Student's, about 176 would.
        Dictionary<string, double> truths = new()
        {
            ["sink.sojourn"] = 1,
            ["server.population"] = 1,
            ["source.sent"] = 1000,
        };
        Dictionary<string, int> covered = truths.ToDictionary(truth => truth.Key, _ => 0);
        for (int sweep = 0; sweep < 200; sweep++)
        {
            Target target = Target.Find("mm1") with
            {
                Options = new RunOptions
                {
                    Until = 1050,
                    Warmup = 50,
                    Seed = 1 + (5 * sweep),
                },
            };
            JsonNode statistics = (await SweepAsync(new Grid(target, [], 5), Cores))[0]!["statistics"]!;
            foreach ((string name, double truth) in truths)
            {
                JsonNode estimate = statistics[name]!;
                if (Math.Abs((double)estimate["mean"]! - truth) <= (double)estimate["halfWidth"]!)
                {
                    covered[name]++;
                }
            }
        }

        output.WriteLine(string.Join(", ", covered));
        Assert.All(covered.Values, count => Assert.InRange(count, 179, 198));
    }

    [Theory]
    [InlineData(new double[] { }, double.NaN, double.NaN)]
    [InlineData(new double[] { 3 }, 3, double.NaN)]
    [InlineData(new double[] { 1, 3 }, 2, 12.706205)]
    [InlineData(new double[] { 1e9 + 1, 1e9 + 2, 1e9 + 3, 1e9 + 4, 1e9 + 5 }, 1e9 + 3, 1.963243)]
    [InlineData(new double[] { 0.1, 0.1, 0.1 }, 0.1, 0)]
    public void An_interval_is_Students(double[] values, double mean, double halfWidth)
    {
        Estimate estimate = Estimate.Of(values);
        Assert.Equal(
            (mean, halfWidth, values.Length),
            (estimate.Mean, Math.Round(estimate.HalfWidth, 6), estimate.Replications)
        );
    }

    [Fact]
    public void The_largest_sweep_has_the_normal_quantile()
    {
        // Alternating -1 and 1 have a standard deviation of 1.
        double[] values = [.. Enumerable.Range(0, Grid.MaxRuns).Select(i => i % 2 == 0 ? -1.0 : 1.0)];
        Assert.Equal(1.96, Estimate.Of(values).HalfWidth * Math.Sqrt(Grid.MaxRuns), 3);
    }

    [Fact]
    public async Task Every_combination_gets_the_means_of_the_runs_that_its_seeds_give()
    {
        JsonArray points = await SweepAsync(Mm1(3, "arrival-mean=1,2", "Service-Mean=0.25, 0.5,0.75"), Cores);
        Assert.Equal(
            [(1, 0.25), (1, 0.5), (1, 0.75), (2, 0.25), (2, 0.5), (2, 0.75)],
            points.Select(point =>
                ((double)point!["parameters"]!["arrival-mean"]!, (double)point["parameters"]!["service-mean"]!)
            )
        );
        RunResult[] alone =
        [
            .. new long[] { 7, 8, 9 }.Select(seed =>
                Runs.Sequential(new Warpline.Models.Mm1 { ArrivalMean = 2 }, until: 50, seed: seed)
            ),
        ];
        Assert.Equal(
            alone.Average(run => run.Statistics["sink.sojourn"].Mean),
            (double)points[4]!["statistics"]!["sink.sojourn"]!["mean"]!,
            1e-12
        );
        Assert.Equal(
            alone.Average(run => run.Statistics["source.sent"].Count),
            (double)points[4]!["statistics"]!["source.sent"]!["mean"]!,
            1e-12
        );
    }

    [Fact]
    public async Task A_run_in_which_a_tally_has_no_data_is_no_observation_of_it()
    {
        JsonNode statistics = (await SweepAsync(Mm1(20, "arrival-mean=50"), Cores))[0]!["statistics"]!;
        Assert.Equal(20, (int)statistics["source.sent"]!["replications"]!);
        Assert.InRange((int)statistics["sink.sojourn"]!["replications"]!, 2, 19);
    }

    [Fact]
    public void Commas_inside_a_value_do_not_split_it()
    {
        Target clinic = Target.Find(Repository.PathOf("models/samples/clinic.conf"));
        var grid = new Grid(clinic, [new("stations.doctor.service", "gamma(mean=5, sd=2),'3'")], 1);
        Assert.Equal(["gamma(mean=5, sd=2)", "3"], grid.Points.Select(point => point.Varied[0].Value));
    }

    [Theory]
    [InlineData(
        2,
        "servce-mean=1,2",
        "--vary servce-mean: The model mm1 has no parameter 'servce-mean'. Did you mean 'service-mean'?"
    )]
    [InlineData(2, "service-mean=1,-2", "--vary service-mean: The parameter 'service-mean' must be above 0, not -2.")]
    [InlineData(2, "service-mean=1,,2", "has an empty value")]
    [InlineData(2, "service-mean=", "has an empty value")]
    [InlineData(2, "service-mean=0,5,0,7", "write decimals with a point")]
    [InlineData(2, "service-mean=1 SERVICE-MEAN=2", "names 'service-mean' twice")]
    [InlineData(Grid.MaxRuns, "service-mean=1,2", "A sweep has at most")]
    public void A_wrong_grid_is_refused_before_anything_runs(int replications, string vary, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => Mm1(replications, vary.Split(' '))).Message);

    [Fact]
    public async Task A_sweep_goes_on_from_a_journal_that_was_cut_anywhere()
    {
        Grid grid = Mm1(3, "service-mean=0.25,0.5");
        var whole = new MemoryStream();
        string expected = (await SweepAsync(grid, Cores, whole)).ToJsonString();
        byte[] bytes = whole.ToArray();
        for (int length = 0; length < bytes.Length; length += 211)
        {
            var cut = new MemoryStream();
            cut.Write(bytes, 0, length);
            var counter = new CountingRunner();
            Assert.Equal(expected, (await SweepAsync(grid, counter, cut)).ToJsonString());
            Assert.Equal(6 - bytes.AsSpan(0, length + 1).Count((byte)'\n'), counter.Made.Count);
            cut.Position = 0;
            Assert.Equal(6, new Journal(cut).Count);
        }
    }

    [Fact]
    public async Task More_replications_and_values_make_only_the_new_runs()
    {
        var file = new MemoryStream();
        await SweepAsync(Mm1(2, "service-mean=0.5"), Cores, file);
        var counter = new CountingRunner();
        await SweepAsync(Mm1(3, "service-mean=0.25,0.5"), counter, file);
        Assert.Equal(
            ["0.25 7", "0.25 8", "0.25 9", "0.5 9"],
            counter.Made.Select(run => $"{run.Point.Varied[0].Value} {run.Seed}").Order(StringComparer.Ordinal)
        );
    }

    [Fact]
    public void A_run_is_not_reused_once_anything_that_it_depends_on_has_changed()
    {
        Target logic = Target.Find("logic") with
        {
            Settings = [new("netlist", "a.bench")],
            Read = _ => "INPUT(a)\nOUTPUT(b)\nb = NOT(a)"u8.ToArray(),
        };
        Target[] variants =
        [
            logic,
            logic with
            {
                Read = _ => Encoding.UTF8.GetBytes("INPUT(a)\nOUTPUT(b)\nb = BUFF(a)"),
            },
            logic with
            {
                Settings = [.. logic.Settings, new("cycles", "5")],
            },
            logic with
            {
                Options = new RunOptions { Until = 9 },
            },
            logic with
            {
                Options = new RunOptions { Warmup = 1 },
            },
            logic with
            {
                Options = new RunOptions { Seed = 2 },
            },
        ];
        Assert.Distinct(variants.Select(target => new Grid(target, [], 1).Runs.Single().Key));
    }

    [Fact]
    public async Task A_run_that_fails_stops_the_sweep_and_is_named()
    {
        var grid = new Grid(
            Target.Find("phold") with
            {
                Options = new RunOptions { Until = 1 },
            },
            [new("components", "2,4000")],
            50
        );
        var sweep = new Sweep(grid, new Journal(new MemoryStream()));
        FailedRun? failure = await sweep.RunAsync(
            new CoreRunner(1, new Tuning { Memory = 1 << 20 }),
            CancellationToken.None
        );
        Assert.Equal(("4000", 1L, 1), (failure!.Run.Point.Varied[0].Value, failure.Run.Seed, sweep.Done));
        Assert.Contains("memory budget", (string)failure.Result["error"]!["message"]!);
    }

    [Fact]
    public async Task Runs_that_are_spread_over_lps_give_the_same_estimates()
    {
        Grid grid = Mm1(2, "service-mean=0.25,0.5");
        await using var host = new EmbeddedHost();
        Assert.Equal(
            (await SweepAsync(grid, Cores)).ToJsonString(),
            (await SweepAsync(grid, new EmbeddedRunner(2, host, new ExecutionOptions { Lps = 2 }))).ToJsonString()
        );
    }

    internal static Grid Mm1(int replications, params string[] vary) =>
        new(
            Target.Find("mm1") with
            {
                Options = new RunOptions { Until = 50, Seed = 7 },
            },
            vary.Select(axis => KeyValuePair.Create(axis.Split('=')[0], axis.Split('=')[1])),
            replications
        );

    /// <summary>The points of a sweep that must succeed.</summary>
    internal static async Task<JsonArray> SweepAsync(Grid grid, IRunner runner, MemoryStream? file = null)
    {
        file ??= new MemoryStream();
        file.Position = 0;
        var journal = new Journal(file);
        Assert.Null(await new Sweep(grid, journal).RunAsync(runner, CancellationToken.None));
        return new SweepReport(grid, journal).Document(0)["points"]!.AsArray();
    }

    private sealed class CountingRunner : IRunner
    {
        public ConcurrentQueue<Replication> Made { get; } = [];

        public int Jobs => 2;

        public Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
        {
            Made.Enqueue(run);
            return Cores.RunAsync(run, stop);
        }
    }
}
