namespace Warpline.Storage;

/// <summary>One snapshot of a checkpoint, with its size in the store.</summary>
internal sealed record StoredSnapshot(string Checkpoint, long Number, long Bytes);

/// <summary>
/// Finds and deletes the snapshots that are no longer needed. Akka.Persistence cannot list snapshots, so SQL finds
/// them.
/// </summary>
internal sealed class CheckpointTable(Store store)
{
    private const string Select =
        "SELECT persistence_id, sequence_number, COALESCE(length(snapshot), 0) FROM warpline_snapshots";

    /// <summary>
    /// Records which of a run's checkpoints are complete. Returns the snapshots of all others.
    /// </summary>
    /// <exception cref="FencedException">The epoch is over, and nothing has changed.</exception>
    public async Task<List<StoredSnapshot>> RecordAsync(EpochId epoch, CheckpointInfo[] checkpoints)
    {
        // The list is made before the fenced write, so it cannot hold a snapshot of a later epoch.
        Database database = await store.DatabaseAsync();
        List<StoredSnapshot> stored = await database.QueryAsync(
            $"{Select} WHERE persistence_id LIKE @0",
            Read,
            epoch.Run + "-%"
        );
        await new RunTable(database).RecordCheckpointsAsync(epoch, checkpoints);
        stored.RemoveAll(snapshot => checkpoints.Any(kept => kept.Id == snapshot.Checkpoint));
        return stored;
    }

    public async Task TryDeleteAsync(List<StoredSnapshot> unwanted)
    {
        try
        {
            await DeleteAsync(unwanted);
        }
        catch (StoreException)
        {
            // What is left goes with the next checkpoint, or with the run.
        }
    }

    /// <summary>
    /// Deletes a run's snapshots. It also deletes any whose run is gone, which a node that was frozen may have written
    /// late.
    /// </summary>
    public async Task DeleteAllAsync(string run)
    {
        Database database = await store.DatabaseAsync();
        const string IsOrphan = "NOT EXISTS (SELECT 1 FROM warpline_runs WHERE id = substr(persistence_id, 1, @1))";
        await DeleteAsync(
            await database.QueryAsync(
                $"{Select} WHERE persistence_id LIKE @0 OR {IsOrphan}",
                Read,
                run + "-%",
                StoredRun.IdLength
            )
        );
    }

    private static StoredSnapshot Read(System.Data.Common.DbDataReader row) =>
        new(row.GetString(0), row.GetInt64(1), row.GetInt64(2));

    /// <summary>One at a time, since gigabytes in one statement would time out, and keep the leases waiting.</summary>
    private async Task DeleteAsync(List<StoredSnapshot> unwanted)
    {
        if (unwanted.Count == 0)
        {
            return;
        }

        SnapshotStore snapshots = await store.SnapshotsAsync();
        foreach (StoredSnapshot snapshot in unwanted)
        {
            await snapshots.DeleteAsync(snapshot.Checkpoint, snapshot.Number);
        }

        Database database = await store.DatabaseAsync();
        await database.Space.ReuseAsync(unwanted.Sum(snapshot => snapshot.Bytes));
    }
}
