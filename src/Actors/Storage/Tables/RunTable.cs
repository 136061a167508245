using System.Data.Common;
using System.Diagnostics;
using Warpline.Bundles;

namespace Warpline.Storage;

/// <summary>
/// The SQL for runs, their files and their timelines. A coordinator's writes are fenced: each names its epoch, and
/// changes nothing once a later epoch has begun. So a coordinator that was replaced can do no harm.
/// </summary>
internal sealed class RunTable(Database database)
{
    private const string Columns =
        "id, name, cluster, status, request, epoch, spec, progress, checkpoints, NOW_MS - beat";
    private const string Active = "status IN ('queued', 'running', 'recovering')";
    private const string Current = "id = @0 AND epoch = @1";

    /// <summary>An enum's value as the tables and the API spell it.</summary>
    public static string Word<T>(T value)
        where T : Enum => value.ToString().ToLowerInvariant();

    /// <summary>
    /// Migrates a store of an earlier format, just before it gets its first checkpoint of this one. The tables are the
    /// same, so only the number changes. An older Warpline then refuses the store, and does not take the checkpoint for
    /// damaged.
    /// </summary>
    public Task RaiseFormatAsync() =>
        database.ExecuteAsync("UPDATE warpline_store SET format = @0 WHERE format < @0", Database.Format);

    /// <summary>Adds a run with its files. Returns false if the name is taken.</summary>
    public async Task<bool> InsertAsync(
        string id,
        string name,
        string cluster,
        RunStatus status,
        int epoch,
        Bundle bundle
    )
    {
        // The files go first, so that no coordinator finds a run without them.
        foreach (byte[] blob in bundle.Blobs.Values)
        {
            await PutAsync(id, blob);
        }

        await database.ExecuteAsync(
            "INSERT INTO warpline_runs VALUES (@0, @1, @2, @3, 'none', @4, @5, @6, '[]', NULL, NOW_MS, NOW_MS) "
                + "ON CONFLICT DO NOTHING",
            id,
            name,
            cluster,
            Word(status),
            epoch,
            Json.Write(bundle.Spec),
            Json.Write(new RunProgress { Until = bundle.Spec.Options.Until ?? double.PositiveInfinity })
        );
        if (await FindByIdAsync(id) is not null)
        {
            return true;
        }

        await DeleteAsync(id);
        return false;
    }

    public Task<StoredRun?> FindAsync(string name) => SelectOneAsync("WHERE name = @0", name);

    public Task<StoredRun?> FindByIdAsync(string id) => SelectOneAsync("WHERE id = @0", id);

    public Task<List<StoredRun>> ListAsync() =>
        database.QueryAsync($"SELECT {Columns} FROM warpline_runs ORDER BY submitted, id", Read);

    /// <summary>The run that a cluster should work on: the one under way, else the longest in the queue.</summary>
    public Task<StoredRun?> NextAsync(string cluster) =>
        SelectOneAsync($"WHERE cluster = @0 AND {Active} ORDER BY status = 'queued', submitted, id LIMIT 1", cluster);

    /// <summary>The longest-waiting run that no node has taken, or whose node has been silent too long.</summary>
    public Task<StoredRun?> NextUnclaimedAsync(string cluster, TimeSpan silence) =>
        SelectOneAsync(
            $"WHERE cluster = @0 AND {Active} AND (status = 'queued' OR NOW_MS - beat > @1) "
                + "ORDER BY submitted, id LIMIT 1",
            cluster,
            (long)silence.TotalMilliseconds
        );

    /// <summary>
    /// Begins an epoch, which fences off all before it. Its number must follow the stored one, and on a cluster the
    /// caller must own the lease.
    /// </summary>
    public async Task BeginEpochAsync(
        EpochId epoch,
        RunStatus status,
        RunProgress progress,
        (string Name, string Owner)? lease
    )
    {
        string ownsLease = lease is null
            ? ""
            : " AND EXISTS (SELECT 1 FROM warpline_leases WHERE name = @4 AND owner = @5)";
        int changed = await database.ExecuteAsync(
            "UPDATE warpline_runs SET epoch = @1, status = @2, progress = @3, beat = NOW_MS "
                + $"WHERE id = @0 AND {Active} AND epoch = @1 - 1{ownsLease}",
            epoch.Run,
            epoch.Number,
            Word(status),
            Json.Write(progress),
            lease?.Name ?? "",
            lease?.Owner ?? ""
        );
        ThrowIfFenced(changed);
    }

    /// <summary>Publishes progress, and returns what a user has asked for meanwhile.</summary>
    public async Task<RunRequest> PublishAsync(EpochId epoch, RunStatus status, RunProgress progress)
    {
        List<RunRequest> requests = await database.QueryAsync(
            "UPDATE warpline_runs SET status = @2, progress = @3, beat = NOW_MS "
                + $"WHERE {Current} AND {Active} RETURNING request",
            ReadRequest,
            epoch.Run,
            epoch.Number,
            Word(status),
            Json.Write(progress)
        );
        ThrowIfFenced(requests.Count);
        return requests[0];
    }

    /// <summary>Records that the coordinator is alive, and returns what a user has asked for.</summary>
    public Task<RunRequest> BeatAsync(EpochId epoch) =>
        database.QueryOneAsync(
            $"UPDATE warpline_runs SET beat = NOW_MS WHERE {Current} RETURNING request",
            ReadRequest,
            epoch.Run,
            epoch.Number
        );

    /// <summary>Records which checkpoints are complete, at most two, and deletes the snapshots of all others.</summary>
    public async Task KeepAsync(EpochId epoch, CheckpointInfo[] checkpoints)
    {
        Debug.Assert(checkpoints.Length <= 2, "The snapshots of a third checkpoint would be deleted.");
        int changed = await database.ExecuteAsync(
            $"UPDATE warpline_runs SET checkpoints = @2 WHERE {Current}",
            epoch.Run,
            epoch.Number,
            Json.Write(checkpoints)
        );
        ThrowIfFenced(changed);
        await DeleteSnapshotsAsync(
            "persistence_id LIKE @2 AND persistence_id NOT IN (@3, @4) "
                + $"AND EXISTS (SELECT 1 FROM warpline_runs WHERE {Current})",
            epoch.Run,
            epoch.Number,
            epoch.Run + "-%",
            checkpoints.ElementAtOrDefault(0)?.Id ?? "",
            checkpoints.ElementAtOrDefault(1)?.Id ?? ""
        );
    }

    public async Task EndAsync(EpochId epoch, RunStatus status, RunProgress progress, RunEnding ending)
    {
        int changed = await database.ExecuteAsync(
            "UPDATE warpline_runs SET status = @2, request = 'none', progress = @3, ending = @4, beat = NOW_MS "
                + $"WHERE {Current}",
            epoch.Run,
            epoch.Number,
            Word(status),
            Json.Write(progress),
            Json.Write(ending)
        );
        ThrowIfFenced(changed);
    }

    public Task<RunEnding?> EndingAsync(string id) =>
        database.QueryOneAsync(
            "SELECT ending FROM warpline_runs WHERE id = @0 AND ending IS NOT NULL",
            row => Json.Read<RunEnding>(row.GetString(0)),
            id
        );

    /// <summary>Asks a run's coordinator to pause or cancel. Returns false if the run has ended.</summary>
    public async Task<bool> RequestAsync(string id, RunRequest request) =>
        await database.ExecuteAsync(
            $"UPDATE warpline_runs SET request = @1 WHERE id = @0 AND {Active}",
            id,
            Word(request)
        ) == 1;

    /// <summary>
    /// Changes a run that nobody is working on, and fences off whoever was. Returns false if it changed meanwhile.
    /// </summary>
    public async Task<bool> SeizeAsync(StoredRun run, string cluster, RunStatus status, RunSpec spec) =>
        await database.ExecuteAsync(
            "UPDATE warpline_runs SET epoch = epoch + 1, cluster = @2, status = @3, spec = @4, request = 'none', "
                + $"ending = NULL, submitted = NOW_MS, beat = NOW_MS WHERE {Current} AND status = @5",
            run.Id,
            run.Epoch,
            cluster,
            Word(status),
            Json.Write(spec),
            Word(run.Status)
        ) == 1;

    public async Task DeleteAsync(string id)
    {
        await DeleteSnapshotsAsync("persistence_id LIKE @0", id + "-%");
        await database.ExecuteAsync("DELETE FROM warpline_blobs WHERE run = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_events WHERE run = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_runs WHERE id = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_insights WHERE run = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_turns WHERE run = @0", id);
        await ForgetFederatesAsync(id);
        if (database.Address.File is not null)
        {
            await ShrinkSqliteFileAsync();
        }
    }

    /// <summary>
    /// Forgets when a run's federates were last connected, so that it waits for them as for new ones.
    /// </summary>
    public Task ForgetFederatesAsync(string id) =>
        database.ExecuteAsync("DELETE FROM warpline_federates WHERE run = @0", id);

    /// <summary>Stores bytes under their hash. Writing the same bytes again repairs a damaged copy.</summary>
    public async Task<string> PutAsync(string run, byte[] bytes)
    {
        string hash = Bundle.HashOf(bytes);
        await database.ExecuteAsync(
            "INSERT INTO warpline_blobs VALUES (@0, @1, @2) "
                + "ON CONFLICT (run, hash) DO UPDATE SET bytes = excluded.bytes",
            run,
            hash,
            bytes
        );
        return hash;
    }

    public async Task<byte[]> GetAsync(string run, string hash)
    {
        byte[]? bytes = await database.QueryOneAsync(
            "SELECT bytes FROM warpline_blobs WHERE run = @0 AND hash = @1",
            row => (byte[])row.GetValue(0),
            run,
            hash
        );
        if (bytes is null || Bundle.HashOf(bytes) != hash)
        {
            throw new DamagedException("a file stored with it is missing or fails its checksum");
        }

        return bytes;
    }

    public async Task<Bundle> BundleAsync(StoredRun run)
    {
        Dictionary<string, byte[]> blobs = [];
        try
        {
            foreach (string hash in run.Spec.Hashes)
            {
                blobs[hash] = await GetAsync(run.Id, hash);
            }
        }
        catch (DamagedException damage)
        {
            throw new ModelException($"The run {run.Name} cannot go on, because {damage.Message}. Start it again.");
        }

        return new Bundle(run.Spec, blobs);
    }

    public Task AppendAsync(string run, RunEvent entry) =>
        database.ExecuteAsync(
            "INSERT INTO warpline_events SELECT @0, COALESCE(MAX(number), 0) + 1, @1 FROM warpline_events "
                + "WHERE run = @0 ON CONFLICT DO NOTHING",
            run,
            Json.Write(entry)
        );

    public Task<List<RunEvent>> EventsAsync(string run, long after) =>
        database.QueryAsync(
            "SELECT number, entry FROM warpline_events WHERE run = @0 AND number > @1 ORDER BY number",
            row => Json.Read<RunEvent>(row.GetString(1)) with { Number = row.GetInt64(0) },
            run,
            after
        );

    private static void ThrowIfFenced(int rowsChanged)
    {
        if (rowsChanged == 0)
        {
            throw new FencedException();
        }
    }

    private static RunRequest ReadRequest(DbDataReader row) =>
        Enum.Parse<RunRequest>(row.GetString(0), ignoreCase: true);

    private static StoredRun Read(DbDataReader row) =>
        new(
            row.GetString(0),
            row.GetString(1),
            row.GetString(2),
            Enum.Parse<RunStatus>(row.GetString(3), ignoreCase: true),
            Enum.Parse<RunRequest>(row.GetString(4), ignoreCase: true),
            row.GetInt32(5),
            Json.Read<RunSpec>(row.GetString(6)),
            Json.Read<RunProgress>(row.GetString(7)),
            Json.Read<CheckpointInfo[]>(row.GetString(8)),
            TimeSpan.FromMilliseconds(row.GetInt64(9))
        );

    /// <summary>
    /// Deletes a few rows at a time. Gigabytes in one statement would time out, and keep the leases waiting for
    /// SQLite's lock.
    /// </summary>
    private async Task DeleteSnapshotsAsync(string condition, params object?[] values)
    {
        const string Key = "persistence_id, sequence_number";
        const int AtOnce = 16;
        int deleted;
        do
        {
            deleted = await database.ExecuteAsync(
                $"DELETE FROM warpline_snapshots WHERE ({Key}) IN (SELECT {Key} FROM warpline_snapshots "
                    + $"WHERE {condition} LIMIT {AtOnce})",
                values
            );
        } while (deleted == AtOnce);
    }

    /// <summary>Frees pages in steps, since each step holds the write lock that the leases need.</summary>
    private async Task ShrinkSqliteFileAsync()
    {
        const int PagesPerStep = 4096;
        long freePages = await database.QueryOneAsync("PRAGMA freelist_count", row => row.GetInt64(0));
        for (long left = freePages; left > 0; left -= PagesPerStep)
        {
            await database.QueryAsync($"PRAGMA incremental_vacuum({PagesPerStep})", _ => true);
        }
    }

    private Task<StoredRun?> SelectOneAsync(string clause, params object?[] values) =>
        database.QueryOneAsync($"SELECT {Columns} FROM warpline_runs {clause}", Read, values);
}
