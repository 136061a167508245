using Akka.Actor;
using Akka.Configuration;
using Warpline.LpActors;
using Warpline.Nodes;

namespace Warpline.Runs;

/// <summary>A cluster of one with no remoting: the same node, LPs and coordinator, in a local actor system.</summary>
/// <remarks>The actor system starts only when a run needs it.</remarks>
internal sealed class EmbeddedHost(Config? overrides = null) : IAsyncDisposable
{
    private const string NodeName = "local";

    private readonly Lazy<Task<ActorSystem>> starting = new(() => Task.Run(() => CreateSystem(overrides)));

    /// <summary>A run that has not ended after this long is worth an actor system.</summary>
    public TimeSpan ShortRun { get; init; } = TimeSpan.FromMilliseconds(150);

    public bool HasActors => starting.IsValueCreated;

    /// <summary>Starts the actor system in the background, for a caller that has a model to build meanwhile.</summary>
    public void StartSoon() => _ = starting.Value;

    public async Task<RunOutcome> RunAsync(RunOrder order, RunRecord record, CancellationToken cancellation)
    {
        if (overrides is not null || !Prelude.Suits(order, record))
        {
            return await RunOnActorsAsync(order, record, prelude: null, cancellation);
        }

        cancellation.ThrowIfCancellationRequested();
        var prelude = new Prelude(order, record);
        prelude.Start();
        await Task.WhenAny(prelude.Stopped, Task.Delay(ShortRun, CancellationToken.None));
        if (!prelude.Stopped.IsCompleted)
        {
            await Task.WhenAny(prelude.Stopped, starting.Value);
            await prelude.CutAsync();
        }

        return prelude.TryFinish() ?? await RunOnActorsAsync(order, record, prelude, cancellation);
    }

    private static ActorSystem CreateSystem(Config? overrides) =>
        ActorSystem.Create("warpline", overrides?.WithFallback(Settings.Embedded) ?? Settings.Embedded);

    private async Task<RunOutcome> RunOnActorsAsync(
        RunOrder order,
        RunRecord record,
        Prelude? prelude,
        CancellationToken cancellation
    )
    {
        (HeadStart Work, Hosting.Handover Components)? headStart = prelude?.TryHandOver();
        ActorSystem system = await starting.Value;
        var services = new NodeServices(
            NodeName,
            Environment.ProcessorCount,
            StartLp: lp => system.ActorOf(LpActor.Props).Tell(lp),
            LoadPlan: _ => Task.FromResult(order.Plan),
            record.SnapshotsAsync
        );
        var agent = new NodeAgent(system, services) { HeadStart = headStart?.Components };
        IActorRef node = system.ActorOf(new Props(typeof(NodeActor), [agent]));
        IActorRef coordinator = system.ActorOf(CoordinatorActor.Props);
        try
        {
            using var directory = new NodeDirectory(system, coordinator, () =>
                [new Peer(NodeName, node, IsReachable: true)]
            );
            var driver = new RunDriver(system, directory, order, record) { HeadStart = headStart?.Work };
            return await driver.RunAsync(cancellation);
        }
        finally
        {
            agent.Dispose();
            system.Stop(node);
            system.Stop(coordinator);
        }
    }

    public async ValueTask DisposeAsync()
    {
        if (!HasActors)
        {
            return;
        }

        // A run may have ended while the system was starting. It need not wait for one that it never used.
        bool hasStarted = starting.Value.IsCompleted;
        Task ending = EndAsync();
        if (hasStarted)
        {
            await ending;
        }

        async Task EndAsync()
        {
            ActorSystem system = await starting.Value;
            await system.Terminate();
        }
    }
}
