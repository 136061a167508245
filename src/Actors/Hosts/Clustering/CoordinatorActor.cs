using Akka.Actor;

namespace Warpline.Clustering;

/// <summary>
/// The cluster singleton. While it lives and holds the store's lease, it works through the queue of runs.
/// </summary>
internal sealed class CoordinatorActor(RunQueue queue) : UntypedActor, IDisposable
{
    public const string Name = "coordinator";

    private readonly CancellationTokenSource stopped = new();

    public void Dispose() => stopped.Cancel();

    protected override void PreStart() => _ = Task.Run(() => queue.ServeAsync(stopped.Token));

    protected override void OnReceive(object message) => Unhandled(message);

    protected override void PostStop() => Dispose();
}
