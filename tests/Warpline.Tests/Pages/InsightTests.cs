using Warpline.Bundles;
using Warpline.Cli.Dashboard;
using Warpline.Drills.Rig;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Insights;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Statistics;
using Warpline.Storage;
using Warpline.Testing;

namespace Warpline.Tests.Pages;

public sealed partial class InsightTests(Stores stores) : IClassFixture<Stores>
{
    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_live_snapshot_at_the_end_agrees_with_the_result(Protocol protocol)
    {
        var plan = new ModelPlan(new Queueing(), new RunOptions { Until = 400, Warmup = 30 });
        var scheduler = new SeededScheduler(plan, new Tuning(), new FaultInjection { Reorder = 0.1 }, 1);
        RunResult result = scheduler.Run(_ => (protocol, 3));
        LiveSnapshot snapshot = LiveSnapshot.Sum([
            .. scheduler.Processes.Select(process => LiveSnapshot.Of(process.Engine, 400)),
        ]);
        Assert.Equal(result.Execution.RolledBack, snapshot.MostUndone.Sum(effort => effort.Undone));
        Assert.True(protocol != Protocol.TimeWarp || snapshot.MostUndone.Length > 0);
        Assert.All(plan.Statistics, statistic =>
        {
            Summary exact = result.Statistics[statistic.Name];
            ApproximateStatistic approximate = snapshot.Statistics[statistic.Number];
            if (statistic.Kind != StatisticKind.Level)
            {
                Assert.Equal(exact.Count, approximate.Count);
            }

            if (statistic.Kind == StatisticKind.Counter)
            {
                return;
            }

            Assert.Equal(exact.Mean, approximate.Sum / approximate.Count, 1e-9);
            Assert.Equal((exact.Min, exact.Max), (approximate.Min, approximate.Max));
        });
    }

    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    [Trait("Category", "System")]
    public async Task The_slow_lp_and_the_component_that_it_rolls_back_are_named(StoreKind kind)
    {
        await using var store = new Store(StoreAddress.Parse(await stores.NewAsync(kind)));
        await using var engine = new EmbeddedHost();
        var bundler = new Bundler(typeof(UnevenPair), [], (_, _) => []);
        var order = new RunOrder(
            bundler.Plan(new RunOptions()),
            new ExecutionOptions
            {
                Lps = 2,
                Tune = new Dictionary<string, string> { ["window"] = "50" },
            }
        );
        var record = new RunRecord("uneven", store, () => bundler.Pack(order.Plan.Options, order.Execution));
        await record.RunsAsync();
        Task<RunOutcome> running = engine.RunAsync(order, record, CancellationToken.None);
        Insight insight = await Wait.ForAsync("a diagnosis", async () =>
            await store.InsightAsync("uneven") is { Culprits.Length: > 0, Samples.Length: > 2 } seen ? seen : null
        );
        record.Request = RunRequest.Cancel;
        await running;

        Assert.Equal((1, "slow", "fast"), (insight.Lps[0].Lp, insight.Lps[0].Busiest, insight.Culprits[0].Component));
        RunTable table = await store.RunsAsync();
        await table.DeleteAsync(record.Id);
        Database database = await store.DatabaseAsync();
        Assert.Empty(await database.QueryAsync("SELECT 1 FROM warpline_insights", _ => true));
    }

    [Theory]
    [InlineData(0.55, 0.05, 0.9, "Nothing stands out")]
    [InlineData(0.9, 0.05, 0.9, "LP 1 on far holds GVT back 90% of the time, and its busiest component is hub.")]
    [InlineData(0.5, 0.6, 0.9, "60% of the events run are undone, most often in leaf[3].")]
    [InlineData(0.5, 0, 0.05, "The LPs work 5.0% of the time.")]
    public void The_diagnosis_names_the_one_thing_that_is_wrong(
        double holding,
        double rolledBack,
        double load,
        string finding
    )
    {
        var insight = new Insight
        {
            Speed = 1,
            RolledBack = rolledBack,
            Load = load,
            Lps = [new(1, "far", 9, holding, load, "hub")],
            Culprits = [new("leaf[3]", 0, 5, 10)],
        };
        Assert.StartsWith(finding, Assert.Single(Diagnosis.Findings(insight, lps: 2)), StringComparison.Ordinal);
    }

    [Fact]
    public void Lps_that_tie_for_gvt_take_turns_as_the_laggard()
    {
        const int Lps = 3;
        Assert.Equal([0, 1, 2], [LaggardIn(round: 3), LaggardIn(round: 4), LaggardIn(round: 5)]);

        static int LaggardIn(int round)
        {
            var reduction = new Reduction(Lps);
            reduction.Begin(new Poll(1, round, Stamp.Zero, 9, false, Stamp.Zero, 9));
            for (int lp = 0; lp < Lps; lp++)
            {
                reduction.Add(
                    new Report
                    {
                        Epoch = 1,
                        Round = round,
                        From = lp,
                        Laggard = lp,
                        Earliest = Stamp.At(5),
                    }
                );
            }

            return reduction.Result!.Laggard;
        }
    }

    [Fact]
    public void A_long_runs_samples_stay_few_and_evenly_spread()
    {
        int[] kept = [];
        for (int second = 0; second < 5000; second++)
        {
            kept = Observer.Thinned(kept, second, 50, (a, b) => b - a);
        }

        Assert.Equal((50, 0, 4999), (kept.Length, kept[0], kept[^1]));
        Assert.InRange(kept.Zip(kept[1..], (a, b) => b - a).Max(), 100, 250);
    }

    /// <summary>
    /// One component works hard at each step and then sends to the other, which has always run ahead.
    /// </summary>
    public sealed class UnevenPair : Model
    {
        public override void Build(ModelBuilder model)
        {
            var fast = model.Add("fast", () => new Stepper(0));
            var slow = model.Add("slow", () => new Stepper(2_000_000));
            model.Connect(slow.Out, fast.In);
            model.Place(fast, _ => 0);
            model.Place(slow, lps => lps - 1);
        }
    }

    internal sealed partial class Stepper(int work) : Component
    {
        [Outport(Optional = true)]
        private partial Outport<Signal> Out { get; }

        [Statistic]
        private partial Counter Heard { get; }

        protected override void Start() => StepTimer.Set(1);

        [Inport]
        private void In() => Heard.Add();

        [Timer]
        private void Step()
        {
            for (int round = 0; round < work; round++)
            {
                Random.NextBits();
            }

            Out.Send(default, 2.5);
            StepTimer.Set(1);
        }
    }
}
