using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using Warpline.Drills;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Cluster;

/// <summary>
/// Real signals, with the default timeouts. Each test ends with the sequential run's fingerprint, statistics and files.
/// </summary>
public sealed class LossTests(Stores stores, ITestOutputHelper output) : ProcessTests(output), IClassFixture<Stores>
{
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task The_last_node_carries_on_after_a_worker_and_the_coordinator_are_killed(StoreKind kind)
    {
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind));
        Endurance run = await StartAsync(fleet);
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
        using var fleet = new Fleet(Bench, await stores.NewAsync(kind));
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

    internal static int Recoveries(JsonNode result) => (int)result["execution"]!["recoveries"]!;

    internal static async Task<Endurance> StartAsync(Fleet fleet, int nodes = 3)
    {
        await fleet.GrowAsync(nodes);
        var run = new Endurance(fleet);
        await run.StartAsync(Endurance.Paced);
        return run;
    }
}
