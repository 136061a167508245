using System.Collections.Immutable;
using System.Runtime.CompilerServices;
using Akka.Cluster;
using Akka.Configuration;
using Akka.Event;
using Akka.Remote;

namespace Warpline.Clustering;

/// <summary>
/// Akka's failure detector, with two changes. A silent node's grace grows with the cluster and with the heap. A node
/// that is known to be down gets none, since Akka removes only members that are unreachable too.
/// </summary>
/// <remarks>Akka makes one for each member that this node monitors, and asks it several times a second.</remarks>
internal sealed class GraceDetector(Config config, EventStream events) : PhiAccrualFailureDetector(config, events)
{
    /// <summary>
    /// A full collection marks about 1 GB of small objects a second, and half of that on a busy machine.
    /// </summary>
    private const double SecondsPerGigabyte = 2;

    /// <summary>A longer gap between two questions means that this process was itself stopped.</summary>
    private const long OwnPauseMilliseconds = 1500;

    /// <summary>Akka tells a detector nothing of its actor system but the event stream.</summary>
    private static readonly ConditionalWeakTable<EventStream, Cluster> Clusters = [];

    private readonly EventStream events = events;
    private readonly Lock gate = new();
    private readonly TimeSpan pause = config.GetTimeSpan("acceptable-heartbeat-pause");
    private long lastAsked = Environment.TickCount64;
    private long silentSince = Environment.TickCount64;

    public override bool IsAvailable
    {
        get
        {
            TimeSpan silence = Silence();
            ImmutableSortedSet<Member> members = Clusters.TryGetValue(events, out Cluster? cluster)
                ? cluster.State.Members
                : [];
            if (members.Any(member => member.Status == MemberStatus.Down && member.Address.ToString() == Address))
            {
                return false;
            }

            return base.IsAvailable
                || silence < Grace(pause, members.Count, GC.GetTotalMemory(forceFullCollection: false));
        }
    }

    public static void Serve(Cluster cluster) => Clusters.AddOrUpdate(cluster.System.EventStream, cluster);

    /// <summary>How long a node may be silent before it counts as unreachable.</summary>
    /// <param name="pause">The configured pause, which is for a small cluster and a small heap.</param>
    /// <param name="members">How many nodes the cluster has. Gossip takes a time that grows as their logarithm.</param>
    /// <param name="heapBytes">This node's heap. The other nodes have like shares of the same run.</param>
    public static TimeSpan Grace(TimeSpan pause, int members, long heapBytes) =>
        (pause * (1 + Math.Log10(Math.Max(1, members)))) + TimeSpan.FromSeconds(SecondsPerGigabyte * heapBytes / 1e9);

    public override void HeartBeat()
    {
        base.HeartBeat();
        lock (gate)
        {
            silentSince = Environment.TickCount64;
            lastAsked = silentSince;
        }
    }

    /// <summary>The time since the last heartbeat, less any for which this process could not have heard one.</summary>
    private TimeSpan Silence()
    {
        lock (gate)
        {
            long now = Environment.TickCount64;
            if (now - lastAsked > OwnPauseMilliseconds)
            {
                silentSince += now - lastAsked;
            }

            lastAsked = now;
            return TimeSpan.FromMilliseconds(now - silentSince);
        }
    }
}
