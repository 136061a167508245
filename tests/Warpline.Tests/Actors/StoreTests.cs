using Akka.TestKit.Xunit2;
using Warpline.Bundles;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class SqliteStoreTests(Stores stores) : StoreTests(stores, StoreKind.Sqlite);

[Trait("Category", "System")]
public sealed class PostgresStoreTests(Stores stores) : StoreTests(stores, StoreKind.Postgres)
{
    [SkippableFact]
    public async Task A_store_of_format_1_gets_what_a_new_one_has_and_ends_an_abandoned_transaction()
    {
        StoreAddress address = await NewAddressAsync();
        Database old = await Database.OpenAsync(address);
        await old.ExecuteAsync(
            "DROP FUNCTION warpline_limit_transaction CASCADE; DROP INDEX warpline_active_runs; "
                + "UPDATE warpline_store SET format = 1"
        );

        Database opened = await Database.OpenAsync(address);
        await opened.MigrateAsync();

        Assert.Equal(
            Database.Format,
            await opened.QueryOneAsync("SELECT format FROM warpline_store", row => row.GetInt32(0))
        );
        Assert.True(
            await opened.QueryOneAsync("SELECT to_regclass('warpline_active_runs') IS NOT NULL", row =>
                row.GetBoolean(0)
            )
        );
        const string Limit = "SELECT current_setting('idle_in_transaction_session_timeout')";
        Assert.Equal(
            "10s",
            await opened.QueryOneAsync($"DELETE FROM warpline_snapshots; {Limit}", row => row.GetString(0))
        );
        Assert.Equal("0", await opened.QueryOneAsync(Limit, row => row.GetString(0)));
    }
}

/// <summary>What every kind of store must do.</summary>
public abstract class StoreTests(Stores stores, StoreKind kind)
    : TestKit(EpochTests.FastSupervision),
        IClassFixture<Stores>
{
    private const string Newest = "persistence_id = @0";
    private const string Part = $"{Newest} AND sequence_number > 0";

    [SkippableTheory]
    [InlineData(
        $"UPDATE warpline_snapshots SET snapshot = substr(snapshot, 1, 100) WHERE {Part}",
        "one of its parts fails its checksum"
    )]
    [InlineData($"UPDATE warpline_snapshots SET snapshot = substr(snapshot, 1, 0) WHERE {Newest}", "its manifest")]
    [InlineData($"UPDATE warpline_snapshots SET snapshot = NULL WHERE {Part}", "one of its parts")]
    [InlineData($"UPDATE warpline_snapshots SET serializer_id = 99 WHERE {Part}", "one of its parts")]
    [InlineData($"DELETE FROM warpline_snapshots WHERE {Part}", "one of its parts is missing")]
    [InlineData($"DELETE FROM warpline_snapshots WHERE {Newest} AND sequence_number = 0", "its manifest is missing")]
    public async Task A_damaged_newest_checkpoint_falls_back_to_the_one_before_and_says_so(string damage, string why)
    {
        await using InProcessCluster cluster = await WithCheckpointsAsync(20, 40);
        Database database = await cluster.Store.DatabaseAsync();
        StoredRun run = await cluster.Catalog.FindAsync(InProcessCluster.Name);
        Assert.NotEqual(0, await database.ExecuteAsync(damage, run.Checkpoints[0].Id));
        await cluster.FinishAsync();
        Assert.Matches(
            $"^The checkpoint at time 40 is damaged: {why}.* Falling back to the one before, at time 20.$",
            (await cluster.ExpectAsync(RunEventKind.Warning)).Text
        );
    }

    [SkippableFact]
    public async Task With_every_checkpoint_damaged_the_run_starts_again()
    {
        await using InProcessCluster cluster = await WithCheckpointsAsync(20, 40);
        Database database = await cluster.Store.DatabaseAsync();
        await database.ExecuteAsync("DELETE FROM warpline_snapshots");
        await cluster.FinishAsync();
        await cluster.ExpectAsync(RunEventKind.Warning);
        Assert.EndsWith(
            "Falling back to the start.",
            (await cluster.ExpectAsync(RunEventKind.Warning)).Text,
            StringComparison.Ordinal
        );
    }

    [SkippableFact]
    public async Task The_two_newest_checkpoints_are_kept_and_a_deleted_run_leaves_nothing()
    {
        await using InProcessCluster cluster = await WithCheckpointsAsync(10, 20, 30);
        Database database = await cluster.Store.DatabaseAsync();
        StoredRun run = await cluster.Catalog.FindAsync(InProcessCluster.Name);
        Assert.Equal([30.0, 20.0], run.Checkpoints.Select(checkpoint => checkpoint.Time));
        List<string> stored = await database.QueryAsync("SELECT DISTINCT persistence_id FROM warpline_snapshots", row =>
            row.GetString(0)
        );
        Assert.Equal(run.Checkpoints.Select(checkpoint => checkpoint.Id).Order(), stored.Order());

        // A node that was frozen may write a part of a run that is long gone.
        SnapshotStore snapshots = await cluster.Store.SnapshotsAsync();
        await snapshots.SaveAsync(
            $"{RunRecord.NewId()}-9-9",
            1,
            new byte[1],
            new SnapshotCodec(),
            CancellationToken.None
        );

        await cluster.Catalog.DeleteAsync(InProcessCluster.Name);
        foreach (string table in (string[])["runs", "blobs", "events", "snapshots"])
        {
            Assert.Empty(await database.QueryAsync($"SELECT 1 FROM warpline_{table}", _ => true));
        }
    }

    [SkippableFact]
    public async Task New_checkpoints_take_the_place_of_deleted_ones()
    {
        const int Bytes = 2 << 20;
        await using var store = new Store(await NewAddressAsync());
        EpochId epoch = await AddRunAsync(store);
        SnapshotStore snapshots = await store.SnapshotsAsync();
        byte[] part = System.Security.Cryptography.RandomNumberGenerator.GetBytes(Bytes);
        for (int number = 1; number <= 20; number++)
        {
            await snapshots.SaveAsync($"{epoch}-{number}", 1, part, new SnapshotCodec(), CancellationToken.None);
            CheckpointInfo[] newest = [new($"{epoch}-{number}", number), new($"{epoch}-{number - 1}", number - 1)];
            await store.Checkpoints.TryDeleteAsync(await store.Checkpoints.RecordAsync(epoch, newest));
        }

        Database database = await store.DatabaseAsync();
        string size =
            kind == StoreKind.Sqlite
                ? "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
                : "SELECT pg_total_relation_size('warpline_snapshots')";
        Assert.InRange(await database.QueryOneAsync(size, row => row.GetInt64(0)), 2 * Bytes, 5 * Bytes);
    }

    [SkippableFact]
    public async Task A_timeline_keeps_its_newest_entries_and_forgets_checkpoints_first()
    {
        await using var store = new Store(await NewAddressAsync());
        TimelineTable timelines = (await store.RunsAsync()).Timelines;
        await AppendAsync(RunEventKind.Loss, 1, "It says \"kind\":\"checkpoint\".");
        await AppendAsync(RunEventKind.Checkpoint, 3 * TimelineTable.CheckpointLifetime);

        List<RunEvent> kept = await timelines.AfterAsync("run", 0);
        Assert.Equal(RunEventKind.Loss, kept[0].Kind);
        Assert.InRange(
            kept.Count,
            TimelineTable.CheckpointLifetime,
            TimelineTable.CheckpointLifetime + TimelineTable.TrimEvery
        );
        Assert.Equal(kept[^3..], await timelines.LastAsync("run", 3));

        await AppendAsync(RunEventKind.Warning, TimelineTable.MaxEntries + 50);
        kept = await timelines.AfterAsync("run", 0);
        Assert.InRange(kept.Count, TimelineTable.MaxEntries - TimelineTable.TrimEvery, TimelineTable.MaxEntries);
        Assert.Equal(1 + (3 * TimelineTable.CheckpointLifetime) + TimelineTable.MaxEntries + 50, kept[^1].Number);

        async Task AppendAsync(RunEventKind what, int count, string text = "")
        {
            for (int i = 0; i < count; i++)
            {
                await timelines.AppendAsync("run", new RunEvent(DateTimeOffset.UnixEpoch, what, 0, text));
            }
        }
    }

    [SkippableFact]
    public async Task A_run_that_cannot_be_resumed_keeps_its_output_and_not_its_code()
    {
        await using var cluster = new InProcessCluster(Sys, await stores.NewAsync(kind));
        cluster.Join("a");
        Bundle bundle = InProcessCluster.Circuit(new ExecutionOptions(), until: 20);
        await cluster.StartAsync(bundle with { Spec = bundle.Spec with { Extensible = false } });
        await cluster.EndsAsync();

        Database database = await cluster.Store.DatabaseAsync();
        RunEnding ending = await cluster.Catalog.EndingAsync(InProcessCluster.Name);
        List<string> stored = await database.QueryAsync("SELECT hash FROM warpline_blobs", row => row.GetString(0));
        Assert.NotEmpty(stored);
        Assert.Equal(ending.Output.Select(segment => segment.Hash).Order(), stored.Order());
    }

    [SkippableFact]
    public async Task An_overview_has_the_runs_under_way_and_then_the_newest()
    {
        await using var store = new Store(await NewAddressAsync());
        RunTable runs = await store.RunsAsync();
        Bundle bundle = InProcessCluster.Circuit(new ExecutionOptions()) with
        {
            Blobs = new Dictionary<string, byte[]>(),
        };
        RunStatus[] statuses = [RunStatus.Finished, RunStatus.Running, RunStatus.Finished, RunStatus.Queued];
        foreach ((int i, RunStatus status) in statuses.Index())
        {
            await runs.InsertAsync($"{i}", $"{i}", ClusterTable.Main, status, 0, bundle);
        }

        RunOverview overview = await new RunCatalog(store, ClusterTable.Main).OverviewAsync(2);

        Assert.Equal(["1", "3"], overview.Runs.Select(run => run.Run));
        Assert.Equal((4, 2), (overview.Counts.Values.Sum(), overview.Counts[RunStatus.Finished]));
    }

    [SkippableFact]
    public async Task A_lease_has_one_holder_and_only_that_one_begins_an_epoch()
    {
        await using var store = new Store(await NewAddressAsync(connections: 8));
        ClusterTable cluster = await store.ClusterAsync("main");
        RunTable runs = await store.RunsAsync();
        string lease = cluster.CoordinatorLease;
        Assert.True(await cluster.AcquireAsync(lease, "expired", TimeSpan.FromHours(-1)));
        IEnumerable<Task<bool>> attempts = Enumerable
            .Range(0, 8)
            .Select(owner => cluster.AcquireAsync(lease, $"{owner}", TimeSpan.FromHours(1)));
        Assert.Single(await Task.WhenAll(attempts), won => won);

        await runs.InsertAsync(
            "id",
            "it's; -- a name",
            "main",
            RunStatus.Queued,
            0,
            InProcessCluster.Circuit(new ExecutionOptions())
        );
        EpochId first = new("id", 1);
        EpochId second = new("id", 2);
        string holder = (await cluster.HolderAsync(lease))!;
        await Assert.ThrowsAsync<FencedException>(() =>
            runs.BeginEpochAsync(first, RunStatus.Running, new(), (lease, "expired"))
        );
        await runs.BeginEpochAsync(first, RunStatus.Running, new(), (lease, holder));
        await runs.BeginEpochAsync(second, RunStatus.Running, new(), (lease, holder));
        await Assert.ThrowsAsync<FencedException>(() =>
            runs.BeginEpochAsync(second, RunStatus.Running, new(), (lease, holder))
        );
        await Assert.ThrowsAsync<FencedException>(() => runs.PublishAsync(first, RunStatus.Running, new()));
        await Assert.ThrowsAsync<FencedException>(() => store.Checkpoints.RecordAsync(first, []));
        await Assert.ThrowsAsync<FencedException>(() => runs.EndAsync(first, RunStatus.Finished, new(), new([], [])));
        Assert.Equal(2, (await runs.FindAsync("it's; -- a name"))!.Epoch);
    }

    [SkippableFact]
    public async Task Nodes_that_open_a_new_store_together_agree_on_it_and_refuse_a_newer_format()
    {
        StoreAddress address = await NewAddressAsync(connections: 6);
        Database[] opened = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => Database.OpenAsync(address)));
        Assert.Single(opened.Select(database => database.Id).Distinct());
        await opened[0].ExecuteAsync("UPDATE warpline_store SET format = format + 1");
        Assert.Contains(
            "Use a newer Warpline",
            (await Assert.ThrowsAsync<StoreException>(() => Database.OpenAsync(address))).Message,
            StringComparison.Ordinal
        );
    }

    /// <param name="connections">
    /// How many of this process's statements may run at once, as those of several nodes do.
    /// </param>
    private protected async Task<StoreAddress> NewAddressAsync(int connections = 1) =>
        StoreAddress.Parse(
            await stores.NewAsync(kind) + (kind == StoreKind.Postgres ? $"?MaxPoolSize={connections}" : "")
        );

    private static async Task<EpochId> AddRunAsync(Store store)
    {
        var epoch = new EpochId(RunRecord.NewId(), 1);
        RunTable runs = await store.RunsAsync();
        await runs.InsertAsync(
            epoch.Run,
            "run",
            "",
            RunStatus.Running,
            epoch.Number,
            InProcessCluster.Circuit(new ExecutionOptions())
        );
        return epoch;
    }

    private async Task<InProcessCluster> WithCheckpointsAsync(params double[] times)
    {
        var cluster = new InProcessCluster(Sys, await stores.NewAsync(kind));
        cluster.Join("a");
        await cluster.StartAsync(InProcessCluster.Circuit(new ExecutionOptions { Lps = 2 }, times[0]));
        await cluster.EndsAsync();
        foreach (double time in times[1..])
        {
            await cluster.ResumeAsync(new Amendment { Until = time });
        }

        return cluster;
    }
}
