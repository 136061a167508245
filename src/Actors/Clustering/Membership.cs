using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Finds, founds and checks a cluster through the store. Only the holder of the coordinator's lease may found one, and
/// a node whose cluster does not hold that lease is astray: so however nodes restart or part, they end up as one.
/// </summary>
internal sealed class Membership(ActorSystem system, ClusterTable table, NodeOptions options, ILogger log)
{
    private readonly Cluster cluster = Cluster.Get(system);
    private readonly Config config = system.Settings.Config.GetConfig("warpline.cluster");
    private long? astraySince;
    private string? lastHolder;
    private long lastJoin;
    private int attempts;
    private bool storeIsAway;

    public bool IsUp => cluster.SelfMember.Status == MemberStatus.Up && cluster.State.Members.Count > 0;

    public ClusterEvent.CurrentClusterState State => cluster.State;

    /// <summary>The address that it has asked to join and that has not let it in yet, or null.</summary>
    public string? Asked { get; private set; }

    private string Self => AddressOf(cluster.SelfAddress);

    /// <summary>Names one life of one node.</summary>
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
                if (cluster.State.Members.Count > 0)
                {
                    Asked = null;
                }

                if (cluster.State.Members.Count == 0)
                {
                    await JoinAsync(holder);
                }
                else if (IsAstray(holder))
                {
                    return;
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
                astraySince = null;
            }

            await Task.Delay(IsUp ? config.Duration("renew-every") : TimeSpan.FromMilliseconds(100), stop);
        }
    }

    public static string AddressOf(Address address) => $"{address.Host}:{address.Port}";

    private async Task JoinAsync(string? holder)
    {
        if (Environment.TickCount64 - lastJoin < 1000)
        {
            return;
        }

        List<Sighting> known = await table.NodesAsync();
        string[] up =
        [
            .. known
                .Where(node => node.IsUp && node.Address != Self && node.Silence < 3 * config.Duration("renew-every"))
                .Select(node => node.Address),
        ];
        if (up.Length > 0)
        {
            string? leader = holder?.Split('#')[0];
            if (attempts % 30 == 10)
            {
                log.CannotJoin(string.Join(", ", up));
            }

            Join(up.Contains(leader) ? leader! : up[attempts % up.Length]);
        }
        else if (await MayFoundAsync(known))
        {
            if (
                await table.AcquireAsync(
                    table.CoordinatorLease,
                    KeyOf(cluster.SelfUniqueAddress),
                    config.Duration("lease-time")
                )
            )
            {
                Join(Self);
            }
        }
        else
        {
            if (attempts % 30 == 5)
            {
                log.WaitingForSeeds(string.Join(", ", options.Seeds));
            }

            Join(options.Seeds[attempts % options.Seeds.Count]);
        }
    }

    /// <summary>
    /// A node that names seeds, none of which has ever used this store, has most likely been given the wrong store.
    /// </summary>
    private async Task<bool> MayFoundAsync(List<Sighting> known)
    {
        if (options.Seeds.Count == 0 || known.Any(node => node.Address != Self))
        {
            return true;
        }

        foreach (string seed in options.Seeds)
        {
            if (seed == Self)
            {
                return true;
            }

            int colon = seed.LastIndexOf(':');
            try
            {
                if (
                    (await System.Net.Dns.GetHostAddressesAsync(seed[..colon])).Any(ip =>
                        $"{ip}{seed[colon..]}" == Self
                    )
                )
                {
                    return true;
                }
            }
            catch (System.Net.Sockets.SocketException)
            {
                // The name may not exist until that node does.
            }
        }

        return false;
    }

    private void Join(string address)
    {
        Asked = address;
        lastJoin = Environment.TickCount64;
        attempts = attempts + 1;
        cluster.Join(Address.Parse($"{cluster.SelfAddress.Protocol}://{system.Name}@{address}"));
    }

    private bool IsAstray(string? holder)
    {
        bool held = cluster.State.Members.Any(member => KeyOf(member.UniqueAddress) == holder);
        astraySince =
            held ? null
            : holder == lastHolder ? astraySince ?? Environment.TickCount64
            : Environment.TickCount64;
        lastHolder = holder;

        // A dead holder's lease is foreign too, until it runs out.
        TimeSpan patience = holder is null
            ? config.Duration("headless-after")
            : config.Duration("stray-after") + config.Duration("lease-time");
        return Environment.TickCount64 - astraySince > patience.TotalMilliseconds;
    }
}
