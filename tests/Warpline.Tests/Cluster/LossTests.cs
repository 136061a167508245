using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using Warpline.Drills;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Cluster;

/// <summary>
/// Real signals. Each test ends with the sequential run's fingerprint, statistics and files.
/// </summary>
public sealed class LossTests(Stores stores, ITestOutputHelper output) : ProcessTests(output), IClassFixture<Stores>
{
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task The_last_node_carries_on_after_a_worker_and_the_coordinator_are_killed(StoreKind kind)
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind))
        {
            Lps = 3,
            Options = Patient(
                Bench,
                "akka.cluster.failure-detector.acceptable-heartbeat-pause = 1h\nwarpline.cluster.lease-time = 1h"
            ),
        };
        Endurance run = await StartAsync(fleet);

        // With those times, only the closed connections can show that a node has died.
        Fleet.Send(await fleet.WorkerAsync(), UnixSignal.Kill);
        await run.GoesOnAsync();
        Fleet.Send(await fleet.CoordinatorAsync(), UnixSignal.Kill);
        Assert.Single((await run.GoesOnAsync()).Nodes);
        Assert.InRange(Recoveries(await run.FinishAsync()), 2, int.MaxValue);
    }

    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task A_coordinator_that_froze_and_wakes_does_no_harm_and_joins_again(StoreKind kind)
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind)) { Options = Impatient(Bench) };
        Endurance run = await StartAsync(fleet);
        Node frozen = await fleet.CoordinatorAsync();

        // A process that stopped with SQLite's write lock would hold everyone up, so the test has the lock just then.
        using (SqliteConnection? locked = kind == StoreKind.Sqlite ? OutageTests.Lock(fleet.Store) : null)
        {
            Fleet.Send(frozen, UnixSignal.Stop);
            await frozen.Process.IsStoppedAsync();
        }

        await run.GoesOnAsync();
        Fleet.Send(frozen, UnixSignal.Continue);
        Assert.Contains((await run.GoesOnAsync()).Nodes, node => node.Name == frozen.Name);
        Assert.NotEqual(0, Recoveries(await run.FinishAsync()));
    }

    [SkippableFact]
    public async Task Nodes_that_are_stopped_for_15_seconds_cause_no_recovery()
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(StoreKind.Postgres)) { Lps = 3 };
        Endurance run = await StartAsync(fleet);
        int epoch = (await fleet.AdvancesAsync(run.Name)).Epoch;
        foreach (Node frozen in (Node[])[await fleet.WorkerAsync(), await fleet.CoordinatorAsync()])
        {
            Fleet.Send(frozen, UnixSignal.Stop);
            await Task.Delay(TimeSpan.FromSeconds(15));
            Fleet.Send(frozen, UnixSignal.Continue);
            await fleet.SettleAsync();
            Assert.Equal(epoch, (await fleet.AdvancesAsync(run.Name)).Epoch);
        }

        Assert.Contains(
            "does not answer. The run waits for it.",
            await fleet.TimelineAsync(run.Name),
            StringComparison.Ordinal
        );
        Assert.Equal(0, Recoveries(await run.FinishAsync()));
    }

    [SkippableFact]
    public async Task A_run_that_kills_each_node_that_takes_it_is_given_up_and_the_next_one_runs()
    {
        const string Source = """
            [Model("bottomless", "Overflows the stack at time 5")]
            public sealed partial class Bottomless : Model
            {
                public override void Build(ModelBuilder model) => model.Add("pit", () => new Pit());
            }

            public sealed partial class Pit : Component
            {
                private long depth;

                protected override void Start() => FallTimer.Set(5);

                [Timer]
                private void Fall() => depth = Below(0);

                private static long Below(long level) => level < 0 ? 0 : 1 + Below(level + 1);
            }
            """;
        File.WriteAllBytes(Bench.PathOf("Bottomless.dll"), Compiler.Build("Bottomless", Source));
        using var fleet = new Fleet(Bench, "store.db") { Options = Patient(Bench, "warpline.run.max-losses = 3") };
        await fleet.GrowAsync(2);
        await Bench.RunAsync(
            0,
            "run",
            "Bottomless.dll",
            "--name",
            "fatal",
            "--lps",
            "1",
            "--detach",
            "--cluster",
            (await fleet.WorkerAsync()).Url
        );

        List<Node> all = [.. fleet.Working];
        await Wait.UntilAsync("the run to be given up", async () =>
        {
            if (fleet.Working.Length < 2)
            {
                all.Add(await fleet.LaunchAsync());
            }

            return (string?)(await Bench.JsonAsync("status", "fatal", "--store", "store.db"))["status"] == "failed";
        });

        Assert.Equal(3, all.Count(node => node.Process.HasExited));
        Child result = await Bench.RunAsync(1, "result", "fatal", "--store", "store.db");
        Assert.Contains("a node was lost 3 times", result.Errors, StringComparison.Ordinal);
        await fleet.Client("run", "mm1").ExitAsync(0);
    }

    [SkippableFact]
    public async Task A_run_survives_a_short_spell_of_chaos()
    {
        using var fleet = new Fleet(
            Bench,
            await stores.NewAsync(Postgres.Binaries is null ? StoreKind.Sqlite : StoreKind.Postgres)
        );
        List<string> log = [];
        Assert.NotEqual(0, Recoveries(await new Chaos(fleet, seed: 20, log.Add).RunAsync(faults: 5)));
        foreach (string fault in (string[])["Kill", "Freeze", "Join", "Leave"])
        {
            Assert.Contains(log, line => line.Contains(fault, StringComparison.Ordinal));
        }
    }

    [SkippableFact]
    public async Task Processes_survive_a_kill_and_the_run_stops_at_the_sequential_event_with_the_same_log()
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(StoreKind.Sqlite));
        await fleet.GrowAsync(3);
        string[] shops =
        [
            .. "machine-shop --set shops=10000 --set machines=2 --log info --log-only shop[?7] --stop-when".Split(' '),
            "shop.parts >= 300000",
        ];
        var run = new Endurance(fleet) { Arguments = shops };
        await run.StartAsync("--pace", "5");
        Fleet.Send(await fleet.WorkerAsync(), UnixSignal.Kill);
        await run.GoesOnAsync();
        await fleet.Client("pause", run.Name).ExitAsync(0);
        await fleet.Client("resume", run.Name, "--pace", "off", "--out", "lost").ExitAsync(0);

        JsonNode result = await Bench.JsonAsync(["run", .. shops, "--protocol", "sequential", "--out", "whole"]);
        Assert.NotNull(result["stoppedAt"]);
        Assert.NotEmpty(await File.ReadAllTextAsync(Bench.PathOf("lost/log.txt")));
        Answers.Compare(Bench.PathOf("whole"), Bench.PathOf("lost"));
    }

    internal static int Recoveries(JsonNode result) => (int)result["execution"]!["recoveries"]!;

    internal static async Task<Endurance> StartAsync(Fleet fleet, int nodes = 3)
    {
        await fleet.GrowAsync(nodes);
        var run = new Endurance(fleet);
        await run.StartAsync(Endurance.Paced);
        return run;
    }
}
