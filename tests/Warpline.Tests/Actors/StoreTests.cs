using Akka.TestKit.Xunit2;
using Warpline.Messaging;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class SqliteStoreTests(Stores stores) : StoreTests(stores, StoreKind.Sqlite);

[Trait("Category", "System")]
public sealed class PostgresStoreTests(Stores stores) : StoreTests(stores, StoreKind.Postgres);

/// <summary>What every kind of store must do.</summary>
public abstract class StoreTests(Stores stores, StoreKind kind) : TestKit(EpochTests.Brisk), IClassFixture<Stores>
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
        await using Workshop shop = await WithCheckpointsAsync(20, 40);
        Assert.NotEqual(
            0,
            await (await shop.Store.DatabaseAsync()).ExecuteAsync(
                damage,
                (await shop.Catalog.FindAsync(Workshop.Name)).Checkpoints[0].Id
            )
        );
        await shop.FinishAsync();
        Assert.Matches(
            $"^The checkpoint at time 40 is damaged: {why}.* Falling back to the one before, at time 20.$",
            (await shop.ExpectAsync(RunEventKind.Warning)).Text
        );
    }

    [SkippableFact]
    public async Task With_every_checkpoint_damaged_the_run_starts_again()
    {
        await using Workshop shop = await WithCheckpointsAsync(20, 40);
        await (await shop.Store.DatabaseAsync()).ExecuteAsync("DELETE FROM warpline_snapshots");
        await shop.FinishAsync();
        await shop.ExpectAsync(RunEventKind.Warning);
        Assert.EndsWith(
            "Falling back to the start.",
            (await shop.ExpectAsync(RunEventKind.Warning)).Text,
            StringComparison.Ordinal
        );
    }

    [SkippableFact]
    public async Task The_two_newest_checkpoints_are_kept_and_a_deleted_run_leaves_nothing()
    {
        await using Workshop shop = await WithCheckpointsAsync(10, 20, 30);
        Database database = await shop.Store.DatabaseAsync();
        StoredRun run = await shop.Catalog.FindAsync(Workshop.Name);
        Assert.Equal([30.0, 20.0], run.Checkpoints.Select(checkpoint => checkpoint.Time));
        Assert.Equal(
            run.Checkpoints.Select(checkpoint => checkpoint.Id).Order(),
            (
                await database.QueryAsync("SELECT DISTINCT persistence_id FROM warpline_snapshots", row =>
                    row.GetString(0)
                )
            ).Order()
        );

        // More parts than one statement deletes.
        for (int part = 0; part < 40; part++)
        {
            await (await shop.Store.SnapshotsAsync()).SaveAsync($"{run.Id}-9-9", part, [1], CancellationToken.None);
        }

        await shop.Catalog.DeleteAsync(Workshop.Name);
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
        Assert.Single(
            await Task.WhenAll(
                Enumerable.Range(0, 8).Select(owner => cluster.AcquireAsync(lease, $"{owner}", TimeSpan.FromHours(1)))
            ),
            won => won
        );

        await runs.InsertAsync(
            "id",
            "it's; -- a name",
            "main",
            RunStatus.Queued,
            0,
            Workshop.Circuit(new ExecutionOptions())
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

    private async Task<Workshop> WithCheckpointsAsync(params double[] times)
    {
        var shop = new Workshop(Sys, await stores.NewAsync(kind));
        shop.Join("a");
        await shop.StartAsync(Workshop.Circuit(new ExecutionOptions { Lps = 2 }, times[0]));
        await shop.EndsAsync();
        foreach (double time in times[1..])
        {
            await shop.ResumeAsync(new Amendment { Until = time });
        }

        return shop;
    }
}
