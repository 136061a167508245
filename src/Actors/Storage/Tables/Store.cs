using Microsoft.Data.Sqlite;

namespace Warpline.Storage;

/// <summary>
/// A store's database and its snapshots, each opened on first use. If the database fails to open, the next use tries
/// again.
/// </summary>
internal sealed class Store(StoreAddress address, bool create = true) : IAsyncDisposable
{
    private readonly Lock gate = new();
    private Task<Database>? database;
    private Task<SnapshotStore>? snapshots;

    public StoreAddress Address => address;

    public CheckpointTable Checkpoints => new(this);

    public Task<Database> DatabaseAsync()
    {
        lock (gate)
        {
            if (database is null or { IsFaulted: true })
            {
                database = Database.OpenAsync(address, create);
            }

            return database;
        }
    }

    public async Task<RunTable> RunsAsync() => new(await DatabaseAsync());

    public async Task<ClusterTable> ClusterAsync(string cluster) => new(await DatabaseAsync(), cluster);

    public async Task<SnapshotStore> SnapshotsAsync()
    {
        await DatabaseAsync();
        Task<SnapshotStore> opening;
        lock (gate)
        {
            snapshots ??= Task.Run(() => new SnapshotStore(address));
            opening = snapshots;
        }

        return await opening;
    }

    public async Task DeleteRunAsync(string id)
    {
        await Checkpoints.DeleteAllAsync(id);
        RunTable runs = await RunsAsync();
        await runs.DeleteAsync(id);
    }

    /// <summary>
    /// Deletes what only a resume would need, of a run that cannot be resumed: its checkpoints, its code and its
    /// inputs.
    /// </summary>
    public async Task KeepOnlyResultAsync(EpochId last, IEnumerable<Segment> output)
    {
        await Checkpoints.TryDeleteAsync(await Checkpoints.RecordAsync(last, []));
        Database opened = await DatabaseAsync();
        long freed = await new BlobTable(opened).KeepOnlyAsync(last.Run, output.Select(segment => segment.Hash));
        opened.Space.ReuseSoon(freed);
    }

    public async ValueTask DisposeAsync()
    {
        if (snapshots is { IsCompletedSuccessfully: true })
        {
            await snapshots.Result.DisposeAsync();
        }

        // Closing the last connection folds the write-ahead log into the file, which can then be copied alone.
        if (database is not null && address.File is not null)
        {
            CloseSqlite();
        }
    }

    // A method of its own, so that a process that never opened a SQLite store does not load the driver.
    private void CloseSqlite() => SqliteConnection.ClearPool((SqliteConnection)address.Connect());
}
