using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Finds a node's cluster through the store, or founds one. Only the holder of the coordinator's lease may found one.
/// </summary>
internal sealed class Joiner(Cluster cluster, ClusterTable table, NodeOptions options, ILogger log)
{
    private const int JoinEveryMilliseconds = 1000;

    /// <summary>A node that has missed this many heartbeats is not worth asking to join.</summary>
    private const int MissedHeartbeats = 3;

    // A node that cannot join warns after so many attempts, and then again at every WarnEvery more.
    private const int WarnOfSeedsAt = 5;
    private const int WarnOfRefusalAt = 10;
    private const int WarnEvery = 30;

    private readonly Config config = cluster.System.Settings.Config;
    private long lastTry;
    private int attempts;

    /// <summary>The address that it has last asked to join, or null.</summary>
    public string? Asked { get; private set; }

    private string Self => Membership.AddressOf(cluster.SelfAddress);

    /// <summary>Makes one attempt, unless the last was just now.</summary>
    /// <param name="holder">The holder of the coordinator's lease.</param>
    /// <param name="watchedFor">For how long this node has had the store with no outage.</param>
    public async Task TryAsync(string? holder, TimeSpan watchedFor)
    {
        if (Environment.TickCount64 - lastTry < JoinEveryMilliseconds)
        {
            return;
        }

        List<NodeHeartbeat> known = await table.NodesAsync();
        NodeHeartbeat[] others = [.. known.Where(node => node.IsUp && node.Address != Self)];
        TimeSpan maxSilence = MissedHeartbeats * config.Duration("warpline.cluster.renew-every");
        string[] up = [.. from node in others where node.Silence < maxSilence select node.Address];
        if (up.Length > 0)
        {
            if (attempts % WarnEvery == WarnOfRefusalAt)
            {
                log.CannotJoin(string.Join(", ", up));
            }

            // The lease's holder is a key, which begins with its node's address.
            string? leader = holder?.Split('#')[0];
            Join(up.Contains(leader) ? leader! : up[attempts % up.Length]);
        }
        else if (await MayBeAliveAsync(others, watchedFor))
        {
            lastTry = Environment.TickCount64;
        }
        else if (await MayFoundAsync(known))
        {
            string owner = Membership.KeyOf(cluster.SelfUniqueAddress);
            if (await table.AcquireAsync(table.CoordinatorLease, owner, config.Duration("warpline.cluster.lease-time")))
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
    /// Whether one of some silent nodes may only be paused, or may not yet have written since an outage of the store. A
    /// new cluster would then take the run from a healthy one.
    /// </summary>
    private async Task<bool> MayBeAliveAsync(NodeHeartbeat[] silent, TimeSpan watchedFor)
    {
        if (watchedFor > config.Duration("akka.cluster.split-brain-resolver.stable-after"))
        {
            return false;
        }

        PortState[] ports = await Task.WhenAll(silent.Select(node => PortProbe.AskAsync(node.Address)));
        return ports.Any(port => port != PortState.Closed);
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
        lastTry = Environment.TickCount64;
        attempts++;
        cluster.Join(Address.Parse($"{cluster.SelfAddress.Protocol}://{cluster.System.Name}@{address}"));
    }
}
