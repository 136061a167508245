using Warpline.Drills;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Cluster;

/// <summary>A cluster that is larger, or stays up for longer, than the other tests'.</summary>
public sealed class EnduranceTests(ITestOutputHelper output) : ProcessTests(output)
{
    private readonly ITestOutputHelper output = output;

    /// <summary>Nodes that kept each epoch's components would more than double their heaps in these runs.</summary>
    [SkippableFact]
    public async Task A_short_soak_leaves_nothing_larger()
    {
        Stores.Need(StoreKind.Postgres);
        (await NetworkAsync()).Dispose();

        await new Soak(Bench, seed: 2, output.WriteLine) { Options = Impatient(Bench) }.RunAsync(faults: 10, runs: 30);
    }

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task Ten_nodes_with_a_connection_each_lose_three_at_once_and_finish(bool isPooled)
    {
        Stores.Need(StoreKind.Postgres);
        Skip.If(isPooled && PgBouncer.Binary is null, "PgBouncer is not installed.");
        await using Postgres server = await new Postgres().CreateAsync();
        using PgBouncer? pooler = isPooled ? await new PgBouncer(server).StartAsync() : null;
        using var fleet = new Fleet(Bench, pooler?.Url ?? server.Url) { Lps = 3, Options = Patient(Bench) };
        Endurance run = await LossTests.StartAsync(fleet, nodes: 10);

        // The coordinator opens one more for a vacuum, and this query has one.
        Assert.InRange(
            await server.NumberAsync("SELECT COUNT(*) FROM pg_stat_activity WHERE backend_type = 'client backend'"),
            2,
            12
        );
        Node coordinator = await fleet.CoordinatorAsync();
        foreach (Node victim in fleet.Working.Where(node => node != coordinator).Take(2).Append(coordinator))
        {
            Fleet.Send(victim, UnixSignal.Kill);
        }

        Assert.Equal(7, (await run.GoesOnAsync()).Nodes.Length);
        Assert.NotEqual(0, LossTests.Recoveries(await run.FinishAsync()));
    }
}
