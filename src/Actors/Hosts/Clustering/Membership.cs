using System.Diagnostics;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Joins a cluster, and checks that it is the right one. A node leaves a cluster in which nobody holds the
/// coordinator's lease. So however nodes restart or are partitioned, they end up in one cluster.
/// </summary>
internal sealed class Membership
{
    private static readonly TimeSpan JoiningPollPeriod = TimeSpan.FromMilliseconds(100);

    private readonly Cluster cluster;
    private readonly Config config;
    private readonly ClusterTable table;
    private readonly ILogger log;
    private readonly Joiner joiner;
    private readonly TaskCompletionSource putOut = new(TaskCreationOptions.RunContinuationsAsynchronously);

    /// <summary>For how long this node has had the store with no outage.</summary>
    private readonly Stopwatch watched = new();

    private long? withoutLeaseSince;
    private string? lastHolder;
    private bool hasJoined;
    private bool storeIsAway;

    public Membership(ActorSystem system, ClusterTable table, NodeOptions options, ILogger log)
    {
        this.table = table;
        this.log = log;
        cluster = Cluster.Get(system);
        config = system.Settings.Config.GetConfig("warpline.cluster");
        joiner = new Joiner(cluster, table, options, log);
        GraceDetector.Serve(cluster);
        system.ActorOf(new Props(typeof(ExitWatcher), [table, log, (Action)(() => putOut.TrySetResult())]));
    }

    public bool IsUp => cluster.SelfMember.Status == MemberStatus.Up && cluster.State.Members.Count > 0;

    public ClusterEvent.CurrentClusterState State => cluster.State;

    /// <summary>Null unless this node is up.</summary>
    public MemberKeys? MemberKeys =>
        IsUp
            ? new MemberKeys(
                Key,
                State
                    .Members.Where(member => member.Status != MemberStatus.Down)
                    .Select(member => KeyOf(member.UniqueAddress))
                    .ToHashSet()
            )
            : null;

    /// <summary>The address that it has asked to join and that has not let it in, or null.</summary>
    public string? Refuser => hasJoined ? null : joiner.Asked;

    private string Self => AddressOf(cluster.SelfAddress);

    private string Key => KeyOf(cluster.SelfUniqueAddress);

    /// <summary>Names one incarnation of one node.</summary>
    public static string KeyOf(UniqueAddress node) => $"{AddressOf(node.Address)}#{node.Uid}";

    public static string AddressOf(Address address) => $"{address.Host}:{address.Port}";

    /// <summary>Joins, then watches. Returns when this node must leave its cluster and begin again.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        while (!cluster.System.WhenTerminated.IsCompleted && !cluster.IsTerminated && !putOut.Task.IsCompleted)
        {
            try
            {
                if (!await BeatAsync())
                {
                    return;
                }
            }
            catch (StoreException error)
            {
                OnOutage(error);
            }

            await Task.WhenAny(
                putOut.Task,
                Task.Delay(IsUp ? config.Duration("renew-every") : JoiningPollPeriod, stop)
            );
            stop.ThrowIfCancellationRequested();
        }
    }

    /// <summary>Tells the store that this incarnation has ended.</summary>
    public async Task SignOffAsync()
    {
        await table.BeatAsync(Self, up: false);
        await table.ReleaseAsync(table.ResolverLease, Key);
    }

    /// <summary>Returns false if this node must leave its cluster.</summary>
    private async Task<bool> BeatAsync()
    {
        await table.BeatAsync(Self, IsUp);
        string? holder = await table.HolderAsync(table.CoordinatorLease);
        if (storeIsAway)
        {
            log.StoreIsBack();
        }

        storeIsAway = false;
        watched.Start();
        if (cluster.State.Members.Count == 0)
        {
            await joiner.TryAsync(holder, watched.Elapsed);
            return true;
        }

        if (!hasJoined)
        {
            hasJoined = true;
            await table.ForgetSilentAsync(config.Duration("headless-after"));
        }

        return !HasLackedLeaseTooLong(holder);
    }

    private void OnOutage(StoreException error)
    {
        if (!storeIsAway)
        {
            log.StoreIsAway(error.Message);
        }

        storeIsAway = true;
        watched.Reset();

        // With no store to ask, a cluster stays as it is.
        withoutLeaseSince = null;
    }

    /// <summary>
    /// Whether the coordinator's lease has been outside this node's cluster for so long that it must leave.
    /// </summary>
    private bool HasLackedLeaseTooLong(string? holder)
    {
        // A silent coordinator cannot renew its lease. What becomes of it is for the resolver to say.
        bool awaitsResolver = holder is null && cluster.State.Unreachable.Count > 0;
        bool isHeldHere = cluster.State.Members.Any(member => KeyOf(member.UniqueAddress) == holder);
        if (isHeldHere || awaitsResolver)
        {
            withoutLeaseSince = null;
        }
        else if (withoutLeaseSince is null || holder != lastHolder)
        {
            withoutLeaseSince = Environment.TickCount64;
        }

        lastHolder = holder;

        // The holder may be a member that has died, so its lease is given the time to expire.
        TimeSpan limit = holder is null
            ? config.Duration("headless-after")
            : config.Duration("stray-after") + config.Duration("lease-time");
        return Environment.TickCount64 - withoutLeaseSince > limit.TotalMilliseconds;
    }
}
