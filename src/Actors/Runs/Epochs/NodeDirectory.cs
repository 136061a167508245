using System.Collections.Concurrent;
using Akka.Actor;
using Warpline.Messaging;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A member of the cluster. Its key is new each time that its process joins.</summary>
internal sealed record Peer(string Key, IActorRef Actor, bool IsReachable)
{
    /// <summary>Whether it is the coordinator's own node.</summary>
    public bool IsSelf { get; init; } = Actor.IsNear();
}

/// <summary>The coordinator's view of the nodes: who is a member, and what each last said of itself.</summary>
internal sealed class NodeDirectory(ActorSystem system, IActorRef coordinator, Func<IReadOnlyList<Peer>> members)
    : IDisposable
{
    private static readonly TimeSpan StatusTimeout = TimeSpan.FromSeconds(2);

    private static readonly TimeSpan MembershipPollPeriod = TimeSpan.FromSeconds(1);

    private readonly IActorRef caller = system.ActorOf(new Props(typeof(CallerActor)));
    private readonly ConcurrentDictionary<string, NodeStatus> statuses = [];
    private readonly Dictionary<string, Task> asking = [];

    private volatile bool isDisposed;
    private volatile bool hasBeenMember;

    /// <summary>The <see cref="LpActors.CoordinatorActor"/>, to which the nodes report.</summary>
    public IActorRef Coordinator => coordinator;

    public IReadOnlyList<Peer> Members => members();

    /// <summary>
    /// Whether the coordinator's own node has been told to stop. It drops out of the members a little before its
    /// coordinator ends, and must not take a run up again in that time.
    /// </summary>
    public bool IsLeaving
    {
        get
        {
            if (Members.FirstOrDefault(peer => peer.IsSelf) is not { } self)
            {
                return hasBeenMember;
            }

            hasBeenMember = true;
            return IsDraining(self);
        }
    }

    /// <summary>The nodes that can take work.</summary>
    public IEnumerable<(Peer Peer, NodeStatus Status)> Available =>
        from peer in Members
        let status = StatusOf(peer)
        where peer.IsReachable && status is { Draining: false }
        select (peer, status);

    public NodeStatus? StatusOf(Peer peer) => statuses.GetValueOrDefault(peer.Key);

    public bool IsDraining(Peer peer) => StatusOf(peer) is { Draining: true };

    /// <summary>
    /// Asks each member for its status, unless it is still being asked. The task ends when all that are reachable have
    /// answered or timed out.
    /// </summary>
    public Task RefreshAsync()
    {
        IReadOnlyList<Peer> now = Members;
        foreach (string gone in asking.Keys.Except(now.Select(peer => peer.Key)).ToArray())
        {
            asking.Remove(gone);
            statuses.TryRemove(gone, out _);
        }

        foreach (Peer peer in now)
        {
            if (asking.GetValueOrDefault(peer.Key) is null or { IsCompleted: true })
            {
                asking[peer.Key] = AskAsync(peer);
            }
        }

        return Task.WhenAll(now.Where(peer => peer.IsReachable).Select(peer => asking[peer.Key]));
    }

    public Task<TReply> CallAsync<TReply>(Peer peer, Control request, CancellationToken cancellation)
        where TReply : Control => CallerActor.CallAsync<TReply>(caller, peer.Actor, request, cancellation);

    /// <summary>
    /// Tells a node that an epoch is over. A silent one is told until it answers or is removed.
    /// </summary>
    public async Task EndEpochAsync(Peer peer, EpochId epoch)
    {
        using var givenUp = new CancellationTokenSource();
        Task ending = CallAsync<Done>(peer, new EndEpoch(epoch), givenUp.Token);
        while (!ending.IsCompleted && !isDisposed && Members.Any(member => member.Key == peer.Key))
        {
            await ending.WaitAsync(MembershipPollPeriod).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await givenUp.CancelAsync();
    }

    public void Dispose()
    {
        isDisposed = true;
        system.Stop(caller);
    }

    private async Task AskAsync(Peer peer)
    {
        using var timeout = new CancellationTokenSource(StatusTimeout);
        try
        {
            statuses[peer.Key] = await CallAsync<NodeStatus>(peer, new GetStatus(), timeout.Token);
        }
        catch (OperationCanceledException)
        {
            // Whether a silent node is lost is for the failure detector to say.
        }
    }
}
