using Akka.TestKit.Xunit2;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class SqliteStoreTests(Stores stores) : StoreTests(stores, StoreKind.Sqlite);

[Trait("Category", "System")]
public sealed class PostgresStoreTests(Stores stores) : StoreTests(stores, StoreKind.Postgres);

/// <summary>What every kind of store must do.</summary>
public abstract class StoreTests(Stores stores, StoreKind kind)
    : TestKit(EpochTests.FastSupervision),
        IClassFixture<Stores>
{
    private const string Newest = "persistence_id = @0";
    private const string Part = $"{Newest} AND sequence_number > 0";

    [SkippableTheory]
    [InlineData(
        $"UPDATE warpline_snapshots SET snapshot = substr(snapshot, 1, 200) WHERE {Part}",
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

        // More parts than one statement deletes.
        SnapshotStore snapshots = await cluster.Store.SnapshotsAsync();
        for (int part = 0; part < 40; part++)
        {
            await snapshots.SaveAsync($"{run.Id}-9-9", part, [1], CancellationToken.None);
        }

        await cluster.Catalog.DeleteAsync(InProcessCluster.Name);
        foreach (string table in (string[])["runs", "blobs", "events", "snapshots"])
        {
            Assert.Empty(await database.QueryAsync($"SELECT 1 FROM warpline_{table}", _ => true));
        }
    }

    [SkippableFact]
    public async Task A_lease_has_one_holder_and_only_that_one_begins_an_epoch()
    {
        await using var store = new Store(StoreAddress.Parse(await stores.NewAsync(kind)));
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
        await Assert.ThrowsAsync<FencedException>(() => runs.KeepAsync(first, []));
        await Assert.ThrowsAsync<FencedException>(() => runs.EndAsync(first, RunStatus.Finished, new(), new([], [])));
        Assert.Equal(2, (await runs.FindAsync("it's; -- a name"))!.Epoch);
    }

    [SkippableFact]
    public async Task Nodes_that_open_a_new_store_together_agree_on_it_and_refuse_a_newer_format()
    {
        var address = StoreAddress.Parse(await stores.NewAsync(kind));
        Database[] opened = await Task.WhenAll(Enumerable.Range(0, 6).Select(_ => Database.OpenAsync(address)));
        Assert.Single(opened.Select(database => database.Id).Distinct());
        await opened[0].ExecuteAsync("UPDATE warpline_store SET format = format + 1");
        Assert.Contains(
            "Use a newer Warpline",
            (await Assert.ThrowsAsync<StoreException>(() => Database.OpenAsync(address))).Message,
            StringComparison.Ordinal
        );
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
