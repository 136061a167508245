using Akka.Actor;
using Akka.Cluster;
using Akka.Event;
using Akka.Remote;
using Microsoft.Extensions.Logging;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Tells a node that has died from one that is silent. The kernel closes a dead process's connections and refuses new
/// ones, so such a node is marked as down at once. A silent one is left to the split-brain resolver, which waits for
/// it.
/// </summary>
/// <remarks>
/// A firewall that rejects connections can make a living node look dead. That costs a recovery and does no other harm,
/// since the store lets only one coordinator begin an epoch.
/// </remarks>
/// <param name="table">The cluster's leases and heartbeats.</param>
/// <param name="log">The node's log.</param>
/// <param name="putOut">Called when another member says that it has removed this one.</param>
internal sealed class ExitWatcher(ClusterTable table, ILogger log, Action putOut) : UntypedActor
{
    /// <summary>
    /// A port that is open is asked again after this, since a dying process closes its sockets one by one.
    /// </summary>
    private static readonly TimeSpan SecondLook = TimeSpan.FromMilliseconds(200);

    private static readonly TimeSpan RetryDelay = TimeSpan.FromMilliseconds(300);

    private readonly Cluster cluster = Cluster.Get(Context.System);

    /// <summary>A living node writes to the store twice in this time.</summary>
    private readonly TimeSpan maxSilence = 2 * Context.System.Settings.Config.Duration("warpline.cluster.renew-every");

    private readonly HashSet<Address> connected = [];
    private readonly Dictionary<Address, Task> inquiries = [];

    protected override void PreStart() => Context.System.EventStream.Subscribe<RemotingLifecycleEvent>(Self);

    protected override void OnReceive(object message)
    {
        switch (message)
        {
            case AssociatedEvent opened:
                connected.Add(opened.RemoteAddress);
                break;
            case DisassociatedEvent closed:
                Inquire(closed.RemoteAddress, wasConnected: connected.Remove(closed.RemoteAddress));
                break;
            case ThisActorSystemQuarantinedEvent removed when LivingMemberAt(removed.RemoteAddress) is not null:
                putOut();
                break;
        }
    }

    private Member? LivingMemberAt(Address address) =>
        cluster.State.Members.FirstOrDefault(member => member.Address == address && member.Status != MemberStatus.Down);

    private void Inquire(Address address, bool wasConnected)
    {
        foreach (Address done in inquiries.Keys.Where(known => inquiries[known].IsCompleted).ToArray())
        {
            inquiries.Remove(done);
        }

        if (!inquiries.ContainsKey(address) && LivingMemberAt(address) is { Status: not MemberStatus.Exiting } member)
        {
            inquiries[address] = Task.Run(() => InquireAsync(member, wasConnected));
        }
    }

    private async Task InquireAsync(Member member, bool wasConnected)
    {
        // Akka downs by address, and by now a new process may be a member there.
        if (
            !await IsDeadAsync(Membership.AddressOf(member.Address), wasConnected)
            || LivingMemberAt(member.Address) is not { Status: not MemberStatus.Exiting } now
            || now.UniqueAddress != member.UniqueAddress
        )
        {
            return;
        }

        log.NodeGone(Membership.AddressOf(member.Address));
        cluster.Down(member.Address);
        await table
            .ReleaseAllAsync(Membership.KeyOf(member.UniqueAddress))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private async Task<bool> IsDeadAsync(string address, bool wasConnected)
    {
        PortState state = await PortProbe.AskAsync(address);
        if (state == PortState.Open)
        {
            await Task.Delay(SecondLook);
            state = await PortProbe.AskAsync(address);
        }

        // A container's address vanishes with its process, so nothing refuses. Then the store is asked too.
        long deadline = Environment.TickCount64 + (long)(2 * maxSilence.TotalMilliseconds);
        while (state == PortState.Silent && wasConnected && Environment.TickCount64 < deadline)
        {
            if (await IsSilentInStoreAsync(address))
            {
                return true;
            }

            await Task.Delay(RetryDelay);
            state = await PortProbe.AskAsync(address);
        }

        return state == PortState.Closed;
    }

    private async Task<bool> IsSilentInStoreAsync(string address)
    {
        try
        {
            List<NodeHeartbeat> nodes = await table.NodesAsync();
            return nodes.Exists(node => node.Address == address && node.Silence > maxSilence);
        }
        catch (StoreException)
        {
            // It may be this node that is cut off.
            return false;
        }
    }
}
