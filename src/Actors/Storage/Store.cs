namespace Warpline.Storage;

/// <summary>
/// A store, opened piece by piece when each is first needed. A failed opening is tried again the next time.
/// </summary>
internal sealed class Store(StoreAddress address, bool create = true) : IAsyncDisposable
{
    private readonly Lock gate = new();
    private Task<Database>? database;
    private Task<SnapshotStore>? snapshots;

    public StoreAddress Address => address;

    public Task<Database> DatabaseAsync()
    {
        lock (gate)
        {
            return database = database is null or { IsFaulted: true } ? Database.OpenAsync(address, create) : database;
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
            opening = snapshots ??= Task.Run(() => new SnapshotStore(address));
        }

        return await opening;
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

    private void CloseSqlite() =>
        Microsoft.Data.Sqlite.SqliteConnection.ClearPool((Microsoft.Data.Sqlite.SqliteConnection)address.Connect());
}
