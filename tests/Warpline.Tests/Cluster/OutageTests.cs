using Microsoft.Data.Sqlite;
using Warpline.Drills.Rig;
using Xunit.Abstractions;
using static Warpline.Tests.Cluster.LossTests;

namespace Warpline.Tests.Cluster;

/// <summary>The store or the network goes away, and comes back.</summary>
public sealed class OutageTests(ITestOutputHelper output) : ProcessTests(output)
{
    /// <summary>Both stores go at once, so that the test waits out one minute and not two.</summary>
    [SkippableFact]
    public async Task A_run_outlasts_a_store_that_is_away_for_a_minute_in_which_a_node_dies()
    {
        string file = Bench.PathOf("store.db");
        SqliteConnection? locked = null;
        await using Postgres? server = Postgres.Binaries is null ? null : await new Postgres().CreateAsync();
        await Task.WhenAll(
            OutlastAsync(Bench, file, () => Task.Run(() => locked = Lock(file)), () => locked!.DisposeAsync().AsTask()),
            server is null
                ? Task.CompletedTask
                : OutlastAsync(NewBench(), server.Url, server.StopAsync, server.StartAsync)
        );
        Skip.If(server is null, "SQLite passed, but PostgreSQL is not installed.");
    }

    /// <summary>
    /// With SQLite both sides still reach the store, and the lease decides. With PostgreSQL the coordinator loses the
    /// store too.
    /// </summary>
    [SkippableTheory]
    [MemberData(nameof(Stores.Kinds), MemberType = typeof(Stores))]
    public async Task One_side_of_a_partition_carries_on_and_the_other_joins_it_when_the_network_heals(StoreKind kind)
    {
        Stores.Need(kind);
        using Network network = await NetworkAsync();
        Host storeHost = await network.AddAsync();
        await using Postgres? server =
            kind == StoreKind.Postgres
                ? await new Postgres { Host = storeHost, Address = storeHost.Address }.CreateAsync()
                : null;
        using var fleet = new Fleet(Bench, server?.Url ?? "store.db", network)
        {
            Options = kind == StoreKind.Postgres ? [] : Impatient(Bench),
        };
        Endurance run = await StartAsync(fleet);

        Node alone = await fleet.CoordinatorAsync();
        alone.IsAway = true;
        await alone.Host!.CutOffAsync([storeHost, .. fleet.Working.Select(node => node.Host!)]);
        run.Placed = hosts => hosts.Length == 1 || !hosts.Contains(alone.Name);
        await run.GoesOnAsync();

        await alone.Host.ReconnectAsync();
        alone.IsAway = false;
        run.Placed = null;
        Assert.Equal(3, (await run.GoesOnAsync()).Nodes.Length);
        Assert.NotEqual(0, Recoveries(await run.FinishAsync()));
    }

    [SkippableFact]
    public async Task A_sweep_starts_no_run_again_after_an_outage_of_the_store()
    {
        Stores.Need(StoreKind.Postgres);
        await using Postgres server = await new Postgres().CreateAsync();
        using var fleet = new Fleet(Bench, server.Url) { Lps = 3, Options = Patient(Bench) };
        await fleet.GrowAsync(2);
        const string Runs = "SELECT COUNT(*) FROM warpline_runs WHERE status = 'running'";
        Child sweep = fleet.Client(
            "sweep",
            "mm1",
            "--until",
            "1e15",
            "--replications",
            "2",
            "--protocol",
            "sequential"
        );
        await Wait.UntilAsync("both runs to start", async () => await server.NumberAsync(Runs) == 2);

        await server.StopAsync();
        await Task.Delay(TimeSpan.FromSeconds(7));
        await server.StartAsync();

        // Both nodes have idle cores, and have looked for work many times by then.
        long now = await server.NumberAsync("SELECT (extract(epoch FROM now()) * 1000)::bigint");
        await Wait.UntilAsync("both runs to go on", async () =>
            await server.NumberAsync($"{Runs} AND beat > {now} + 3000") == 2
        );
        Assert.Equal(1, await server.NumberAsync("SELECT MAX(epoch) FROM warpline_runs"));
        Assert.False(sweep.HasExited);
    }

    /// <summary>Takes a SQLite store's write lock, until the connection is disposed of.</summary>
    internal static SqliteConnection Lock(string file)
    {
        var connection = new SqliteConnection($"Data Source={file};Pooling=false;Default Timeout=180");
        connection.Open();
        connection.BeginTransaction();
        return connection;
    }

    private static async Task OutlastAsync(Bench bench, string store, Func<Task> goAway, Func<Task> comeBack)
    {
        using var fleet = new Fleet(bench, store);
        Endurance run = await StartAsync(fleet, nodes: 2);
        Node worker = await fleet.WorkerAsync();
        await goAway();
        Task minute = Task.Delay(TimeSpan.FromMinutes(1));
        await Wait.UntilAsync("a warning about the store", () =>
            bench.Logs.Contains("cannot be used", StringComparison.Ordinal)
        );
        Fleet.Send(worker, UnixSignal.Kill);
        await minute;
        await comeBack();
        await run.GoesOnAsync();
        Assert.NotEqual(0, Recoveries(await run.FinishAsync()));
    }
}
