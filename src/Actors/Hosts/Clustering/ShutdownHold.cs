using Akka;
using Akka.Actor;
using Akka.Cluster;

namespace Warpline.Clustering;

/// <summary>
/// Keeps a member's actor system running until its node ends it. Akka begins a shutdown whenever a TLS handshake with a
/// peer fails, as one does if the peer dies or freezes in the middle of it. That must not take a healthy node out of
/// its cluster.
/// </summary>
internal sealed class ShutdownHold
{
    private static readonly TimeSpan DownTimeout = TimeSpan.FromSeconds(2);

    private readonly TaskCompletionSource<Done> released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly ActorSystem system;

    public ShutdownHold(ActorSystem system)
    {
        this.system = system;

        // A node that is not yet a member loses nothing, and most likely has the wrong certificate or token.
        Cluster cluster = Cluster.Get(system);
        CoordinatedShutdown
            .Get(system)
            .AddTask(CoordinatedShutdown.PhaseBeforeServiceUnbind, "hold", () =>
                cluster.State.Members.Count > 0 ? released.Task : Task.FromResult(Done.Instance)
            );
    }

    /// <summary>Leaves the cluster in good order, and ends the system.</summary>
    public Task LeaveAsync() => ShutDownAsync(CoordinatedShutdown.ClusterLeavingReason.Instance);

    /// <summary>
    /// Ends the system of a node whose cluster no longer listens to it, and would never confirm its leaving.
    /// </summary>
    public async Task DownAsync()
    {
        Cluster cluster = Cluster.Get(system);
        if (!cluster.IsTerminated && cluster.State.Members.Count > 0)
        {
            var removed = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
            cluster.RegisterOnMemberRemoved(() => removed.TrySetResult());
            cluster.Down(cluster.SelfAddress);
            await removed.Task.WaitAsync(DownTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await ShutDownAsync(CoordinatedShutdown.ClusterDowningReason.Instance);
    }

    private async Task ShutDownAsync(CoordinatedShutdown.Reason reason)
    {
        released.TrySetResult(Done.Instance);
        await CoordinatedShutdown.Get(system).Run(reason);
        await system.WhenTerminated;
    }
}
