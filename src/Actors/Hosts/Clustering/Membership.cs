using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Joins or founds a cluster through the store, and checks that it is the right one. Only the holder of the
/// coordinator's lease may found a cluster, and a node leaves a cluster in which nobody holds that lease. So however
/// nodes restart or are partitioned, they end up in one cluster.
/// </summary>
internal sealed class Membership(ActorSystem system, ClusterTable table, NodeOptions options, ILogger log)
{
    private const int JoinEveryMilliseconds = 1000;

    /// <summary>A node that has missed this many heartbeats is not worth asking to join.</summary>
    private const int MissedHeartbeats = 3;

    // A node that cannot join warns after so many attempts, and then again at every WarnEvery more.
    private const int WarnOfSeedsAt = 5;
    private const int WarnOfRefusalAt = 10;
    private const int WarnEvery = 30;

    private static readonly TimeSpan JoiningPollPeriod = TimeSpan.FromMilliseconds(100);

    private readonly Cluster cluster = Cluster.Get(system);
    private readonly Config config = system.Settings.Config.GetConfig("warpline.cluster");
    private long? withoutLeaseSince;
    private string? lastHolder;
    private long lastJoin;
    private int attempts;
    private bool storeIsAway;

    public bool IsUp => cluster.SelfMember.Status == MemberStatus.Up && cluster.State.Members.Count > 0;

    public ClusterEvent.CurrentClusterState State => cluster.State;

    /// <summary>The address that it has asked to join and that has not let it in yet, or null.</summary>
    public string? Asked { get; private set; }

    private string Self => AddressOf(cluster.SelfAddress);

    /// <summary>Names one incarnation of one node.</summary>
    public static string KeyOf(UniqueAddress node) => $"{AddressOf(node.Address)}#{node.Uid}";

    /// <summary>Joins, then watches. Returns when this node must leave its cluster and begin again.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        while (!system.WhenTerminated.IsCompleted && !cluster.IsTerminated)
        {
            try
            {
                await table.BeatAsync(Self, IsUp);
                string? holder = await table.HolderAsync(table.CoordinatorLease);
                if (storeIsAway)
                {
                    log.StoreIsBack();
                }

                storeIsAway = false;
                if (cluster.State.Members.Count == 0)
                {
                    await JoinAsync(holder);
                }
                else
                {
                    Asked = null;
                    if (HasLackedLeaseTooLong(holder))
                    {
                        return;
                    }
                }
            }
            catch (StoreException error)
            {
                if (!storeIsAway)
                {
                    log.StoreIsAway(error.Message);
                }

                storeIsAway = true;

                // With no store to ask, a cluster stays as it is.
                withoutLeaseSince = null;
            }

            await Task.Delay(IsUp ? config.Duration("renew-every") : JoiningPollPeriod, stop);
        }
    }

    public static string AddressOf(Address address) => $"{address.Host}:{address.Port}";

    private async Task JoinAsync(string? holder)
    {
        if (Environment.TickCount64 - lastJoin < JoinEveryMilliseconds)
        {
            return;
        }

        List<NodeHeartbeat> known = await table.NodesAsync();
        TimeSpan maxSilence = MissedHeartbeats * config.Duration("renew-every");
        string[] up =
        [
            .. from node in known
            where node.IsUp && node.Address != Self && node.Silence < maxSilence
            select node.Address,
        ];
        if (up.Length > 0)
        {
            // The lease's holder is a key, which begins with its node's address.
            string? leader = holder?.Split('#')[0];
            if (attempts % WarnEvery == WarnOfRefusalAt)
            {
                log.CannotJoin(string.Join(", ", up));
            }

            Join(up.Contains(leader) ? leader! : up[attempts % up.Length]);
        }
        else if (await MayFoundAsync(known))
        {
            string owner = KeyOf(cluster.SelfUniqueAddress);
            if (await table.AcquireAsync(table.CoordinatorLease, owner, config.Duration("lease-time")))
            {
                Join(Self);
            }
        }
        else
        {
            if (attempts % WarnEvery == WarnOfSeedsAt)
            {
                log.WaitingForSeeds(string.Join(", ", options.Seeds));
            }

            Join(options.Seeds[attempts % options.Seeds.Count]);
        }
    }

    /// <summary>
    /// Whether this node may found a cluster. It may not if it has seeds, is none of them, and is the first to use this
    /// store: then it has most likely been given the wrong store.
    /// </summary>
    private async Task<bool> MayFoundAsync(List<NodeHeartbeat> known)
    {
        if (options.Seeds.Count == 0 || known.Any(node => node.Address != Self))
        {
            return true;
        }

        foreach (string seed in options.Seeds)
        {
            if (await IsSelfAsync(seed))
            {
                return true;
            }
        }

        return false;
    }

    private async Task<bool> IsSelfAsync(string seed)
    {
        if (seed == Self)
        {
            return true;
        }

        int colon = seed.LastIndexOf(':');
        try
        {
            IPAddress[] addresses = await Dns.GetHostAddressesAsync(seed[..colon]);
            return addresses.Any(ip => $"{ip}{seed[colon..]}" == Self);
        }
        catch (SocketException)
        {
            // The name may not exist until that node does.
            return false;
        }
    }

    private void Join(string address)
    {
        Asked = address;
        lastJoin = Environment.TickCount64;
        attempts++;
        cluster.Join(Address.Parse($"{cluster.SelfAddress.Protocol}://{system.Name}@{address}"));
    }

    /// <summary>
    /// Whether the coordinator's lease has been outside this node's cluster for so long that it must leave.
    /// </summary>
    private bool HasLackedLeaseTooLong(string? holder)
    {
        bool isHeldHere = cluster.State.Members.Any(member => KeyOf(member.UniqueAddress) == holder);
        if (isHeldHere)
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
