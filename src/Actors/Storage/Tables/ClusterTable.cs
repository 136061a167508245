namespace Warpline.Storage;

/// <summary>A node's last heartbeat in the store. <paramref name="Silence"/> is how long ago that was.</summary>
internal sealed record NodeHeartbeat(string Address, bool IsUp, TimeSpan Silence);

/// <summary>
/// The SQL by which a cluster's nodes find each other and take leases. Only the store's clock is used, so theirs may
/// differ.
/// </summary>
internal sealed class ClusterTable(Database database, string cluster)
{
    /// <summary>
    /// The cluster of nodes that were started by hand. <c>--nodes</c> makes one of its own for each run.
    /// </summary>
    public const string Main = "main";

    public string CoordinatorLease => $"{cluster}/coordinator";

    public string ResolverLease => $"{cluster}/resolver";

    /// <summary>How many addresses of a cluster's nodes, past and present, are kept.</summary>
    public static int MaxNodes => 1000;

    /// <summary>
    /// The name under which a cluster's solo runs are queued, so that its coordinator does not take them.
    /// </summary>
    public static string SoloQueueOf(string cluster) => cluster + "/solo";

    /// <summary>Takes or renews a lease, unless another owner's is still running.</summary>
    public async Task<bool> AcquireAsync(string lease, string owner, TimeSpan time) =>
        await database.ExecuteAsync(
            "INSERT INTO warpline_leases VALUES (@0, @1, NOW_MS + @2) "
                + "ON CONFLICT (name) DO UPDATE SET owner = excluded.owner, expires = excluded.expires "
                + "WHERE warpline_leases.owner = excluded.owner OR warpline_leases.expires < NOW_MS",
            lease,
            owner,
            (long)time.TotalMilliseconds
        ) == 1;

    public Task ReleaseAsync(string lease, string owner) =>
        database.ExecuteAsync("DELETE FROM warpline_leases WHERE name = @0 AND owner = @1", lease, owner);

    /// <summary>Frees the leases of a node that has gone, so that nobody waits for them to expire.</summary>
    public Task ReleaseAllAsync(string owner) =>
        database.ExecuteAsync("DELETE FROM warpline_leases WHERE owner = @0", owner);

    public Task<string?> HolderAsync(string lease) =>
        database.QueryOneAsync(
            "SELECT owner FROM warpline_leases WHERE name = @0 AND expires >= NOW_MS",
            row => row.GetString(0),
            lease
        );

    public Task BeatAsync(string address, bool up) =>
        database.ExecuteAsync(
            "INSERT INTO warpline_nodes VALUES (@0, @1, @2, NOW_MS) "
                + "ON CONFLICT (cluster, address) DO UPDATE SET up = excluded.up, beat = excluded.beat",
            cluster,
            address,
            up ? 1 : 0
        );

    public Task<List<NodeHeartbeat>> NodesAsync() =>
        database.QueryAsync(
            "SELECT address, up, NOW_MS - beat FROM warpline_nodes WHERE cluster = @0 ORDER BY beat DESC",
            row => new NodeHeartbeat(
                row.GetString(0),
                row.GetInt32(1) == 1,
                TimeSpan.FromMilliseconds(row.GetInt64(2))
            ),
            cluster
        );

    /// <summary>
    /// Marks the nodes that have long been silent as down, and deletes the oldest. One that is alive says so again with
    /// its next heartbeat.
    /// </summary>
    public async Task ForgetSilentAsync(TimeSpan silence)
    {
        await database.ExecuteAsync(
            "UPDATE warpline_nodes SET up = 0 WHERE cluster = @0 AND up = 1 AND NOW_MS - beat > @1",
            cluster,
            (long)silence.TotalMilliseconds
        );
        await database.ExecuteAsync(
            "DELETE FROM warpline_nodes WHERE cluster = @0 AND beat < "
                + "(SELECT beat FROM warpline_nodes WHERE cluster = @0 ORDER BY beat DESC LIMIT 1 OFFSET @1)",
            cluster,
            MaxNodes - 1
        );
    }

    /// <summary>Forgets a cluster that will not come back.</summary>
    public async Task ForgetAsync()
    {
        await database.ExecuteAsync("DELETE FROM warpline_nodes WHERE cluster = @0", cluster);
        await database.ExecuteAsync(
            "DELETE FROM warpline_leases WHERE name IN (@0, @1)",
            CoordinatorLease,
            ResolverLease
        );
    }
}
