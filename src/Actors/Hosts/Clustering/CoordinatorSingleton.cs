using Akka.Actor;
using Warpline.LpActors;

namespace Warpline.Clustering;

/// <summary>
/// A cluster's coordinator. While it lives and holds the store's lease, the queue of runs gives it one epoch after
/// another.
/// </summary>
internal sealed class CoordinatorSingleton(RunQueue queue) : CoordinatorActor, IDisposable
{
    public const string Name = "coordinator";

    private readonly CancellationTokenSource stopped = new();

    public static Props PropsFor(RunQueue queue) =>
        new Props(typeof(CoordinatorSingleton), [queue]).WithDispatcher(Settings.LpDispatcher);

    public void Dispose() => _ = stopped.CancelAsync();

    protected override void PreStart()
    {
        IActorRef self = Self;
        _ = Task.Run(() => queue.ServeAsync(self, stopped.Token));
    }

    protected override void PostStop()
    {
        Dispose();
        base.PostStop();
    }
}
