using System.Data.Common;
using Warpline.Bundles;

namespace Warpline.Storage;

/// <summary>
/// The SQL for runs. A coordinator's writes are fenced: each names its epoch, and
/// changes nothing once a later epoch has begun. So a coordinator that was replaced can do no harm.
/// </summary>
internal sealed class RunTable(Database database)
{
    private const string Columns =
        "id, name, cluster, status, request, epoch, spec, progress, checkpoints, NOW_MS - beat";
    private const string Active = Schema.IsActive;
    private const string UnderWay = "status IN ('running', 'recovering')";
    private const string Current = "id = @0 AND epoch = @1";

    public BlobTable Blobs => new(database);

    public TimelineTable Timelines => new(database);

    /// <summary>An enum's value as the tables and the API spell it.</summary>
    public static string Word<T>(T value)
        where T : Enum => value.ToString().ToLowerInvariant();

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
            await Blobs.PutAsync(id, blob);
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

    /// <summary>Some runs: those under way, and then the newest.</summary>
    public Task<List<StoredRun>> NewestAsync(int count) =>
        database.QueryAsync(
            $"SELECT {Columns} FROM warpline_runs ORDER BY {UnderWay} DESC, submitted DESC, id DESC LIMIT @0",
            Read,
            count
        );

    public Task<List<string>> NamesAsync() =>
        database.QueryAsync("SELECT name FROM warpline_runs", row => row.GetString(0));

    public Task<List<(RunStatus Status, int Count)>> CountAsync() =>
        database.QueryAsync("SELECT status, COUNT(*) FROM warpline_runs GROUP BY status", row =>
            (Enum.Parse<RunStatus>(row.GetString(0), ignoreCase: true), (int)row.GetInt64(1))
        );

    /// <summary>The run that a cluster should work on: the one under way, else the longest in the queue.</summary>
    public Task<StoredRun?> NextAsync(string cluster) =>
        SelectOneAsync($"WHERE cluster = @0 AND {Active} ORDER BY status = 'queued', submitted, id LIMIT 1", cluster);

    /// <summary>
    /// The runs whose nodes have been silent too long, and the longest in the queue, with the oldest first.
    /// </summary>
    public Task<List<StoredRun>> UnattendedAsync(string cluster, TimeSpan silence) =>
        database.QueryAsync(
            $"SELECT {Columns} FROM warpline_runs WHERE cluster = @0 AND {Active} "
                + $"AND (({UnderWay} AND NOW_MS - beat > @1) OR id = (SELECT id FROM warpline_runs "
                + "WHERE cluster = @0 AND status = 'queued' ORDER BY submitted, id LIMIT 1)) ORDER BY submitted, id",
            Read,
            cluster,
            (long)silence.TotalMilliseconds
        );

    /// <summary>
    /// Begins an epoch, which fences off all before it. Its number must follow the stored one, and on a cluster the
    /// caller must own the lease. Returns the checkpoints that the earlier epochs have left.
    /// </summary>
    public async Task<CheckpointInfo[]> BeginEpochAsync(
        EpochId epoch,
        RunStatus status,
        RunProgress progress,
        (string Name, string Owner)? lease
    )
    {
        string ownsLease = lease is null
            ? ""
            : " AND EXISTS (SELECT 1 FROM warpline_leases WHERE name = @4 AND owner = @5)";
        List<CheckpointInfo[]> changed = await database.QueryAsync(
            "UPDATE warpline_runs SET epoch = @1, status = @2, progress = @3, beat = NOW_MS "
                + $"WHERE id = @0 AND {Active} AND epoch = @1 - 1{ownsLease} RETURNING checkpoints",
            row => Json.Read<CheckpointInfo[]>(row.GetString(0)),
            epoch.Run,
            epoch.Number,
            Word(status),
            Json.Write(progress),
            lease?.Name ?? "",
            lease?.Owner ?? ""
        );
        ThrowIfFenced(changed.Count);
        return changed[0];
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

    /// <summary>Records which checkpoints are complete.</summary>
    public async Task RecordCheckpointsAsync(EpochId epoch, CheckpointInfo[] checkpoints)
    {
        int changed = await database.ExecuteAsync(
            $"UPDATE warpline_runs SET checkpoints = @2 WHERE {Current}",
            epoch.Run,
            epoch.Number,
            Json.Write(checkpoints)
        );
        ThrowIfFenced(changed);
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

    /// <summary>Deletes all of a run but its checkpoints.</summary>
    public async Task DeleteAsync(string id)
    {
        long freed = await Blobs.KeepOnlyAsync(id, []);
        await database.ExecuteAsync("DELETE FROM warpline_events WHERE run = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_runs WHERE id = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_insights WHERE run = @0", id);
        await database.ExecuteAsync("DELETE FROM warpline_turns WHERE run = @0", id);
        await ForgetFederatesAsync(id);
        await database.Space.ReleaseAsync(freed);
    }

    /// <summary>
    /// Forgets when a run's federates were last connected, so that it waits for them as for new ones.
    /// </summary>
    public Task ForgetFederatesAsync(string id) =>
        database.ExecuteAsync("DELETE FROM warpline_federates WHERE run = @0", id);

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

    private Task<StoredRun?> SelectOneAsync(string clause, params object?[] values) =>
        database.QueryOneAsync($"SELECT {Columns} FROM warpline_runs {clause}", Read, values);
}
