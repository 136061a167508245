using Akka.Actor;
using Akka.Configuration;
using Warpline.Nodes;
using Warpline.Processes;

namespace Warpline.Runs;

/// <summary>A cluster of one with no remoting: the same node, LPs and coordinator, in a local actor system.</summary>
internal sealed class EmbeddedHost : IAsyncDisposable
{
    private const string NodeName = "local";

    // Akka starts while the caller builds its model.
    private readonly Task<ActorSystem> starting;

    public EmbeddedHost(Config? overrides = null) =>
        starting = Task.Run(() =>
            ActorSystem.Create("warpline", overrides?.WithFallback(Settings.Embedded) ?? Settings.Embedded)
        );

    public async Task<RunOutcome> RunAsync(RunOrder order, RunRecord record, CancellationToken cancellation)
    {
        ActorSystem system = await starting;
        var services = new NodeServices(
            NodeName,
            Environment.ProcessorCount,
            StartLp: lp => system.ActorOf(LpActor.Props).Tell(lp),
            LoadPlan: _ => Task.FromResult(order.Plan),
            record.SnapshotsAsync
        );
        var agent = new NodeAgent(system, services);
        IActorRef node = system.ActorOf(new Props(typeof(NodeActor), [agent]));
        IActorRef coordinator = system.ActorOf(CoordinatorActor.Props);
        try
        {
            using var directory = new NodeDirectory(system, coordinator, () =>
                [new Peer(NodeName, node, IsReachable: true)]
            );
            return await new RunDriver(system, directory, order, record).RunAsync(cancellation);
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
        ActorSystem system = await starting;
        await system.Terminate();
    }
}
