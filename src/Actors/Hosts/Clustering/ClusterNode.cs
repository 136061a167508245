using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Tools.Singleton;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using Warpline.Messaging;
using Warpline.Nodes;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// A cluster node. An actor system that has been removed from a cluster can never return. So the node runs a series of
/// incarnations, each an Akka.Hosting host of its own, until it is told to stop.
/// </summary>
internal sealed class ClusterNode(NodeOptions options, Store store, ILoggerFactory logs)
{
    private static readonly TimeSpan RejoinDelay = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan DrainPollPeriod = TimeSpan.FromMilliseconds(50);
    private static readonly TimeSpan LastHeartbeatTimeout = TimeSpan.FromSeconds(1);

    private readonly ILogger log = logs.CreateLogger("Warpline");
    private readonly PlanCache plans = new(store, unloads: options.Cluster == ClusterTable.Main);
    private Membership? membership;

    /// <summary>Whether the current incarnation hosts an epoch or drives a run.</summary>
    private Func<bool>? hasWork;

    /// <summary>The actor system of the current incarnation, if there is one.</summary>
    public ActorSystem? System { get; private set; }

    public bool IsUp => membership?.IsUp == true;

    /// <summary>Where the node serves its API, for its peers to pass on. Set it before the node runs.</summary>
    public string? Url { get; set; }

    /// <summary>The cluster as this node sees it; empty until it has joined one.</summary>
    public IEnumerable<MemberView> Members => membership is { } joined ? MemberView.Of(joined.State) : [];

    /// <summary>Runs until <paramref name="stop"/>, then hands its work over and leaves.</summary>
    public async Task RunAsync(CancellationToken stop)
    {
        Database database = await store.DatabaseAsync();
        var table = new ClusterTable(database, options.Cluster);
        var hosts = new NodeHost(options, database, Url, logs);
        var solos = new SoloRuns(options, store, log, () => membership?.MemberKeys);
        Task solo = solos.ServeAsync(stop);
        _ = new IdleCleaner(plans, () => solos.IsBusy || hasWork?.Invoke() == true).RunAsync(stop);
        while (!stop.IsCancellationRequested)
        {
            using Lanes? lanes = hosts.Listen(log);
            using IHost host = hosts.Build(table, lanes);
            await host.StartAsync(CancellationToken.None);
            ActorSystem system = host.Services.GetRequiredService<ActorSystem>();
            var shutdown = new ShutdownHold(system);
            System = system;
            lanes?.Open(system, node => MemberView.LanePort(Cluster.Get(system).State, node));
            await ServeAsync(system, table, stop);
            string? refuser = membership!.Refuser;
            hasWork = null;
            System = null;
            membership = null;
            await (stop.IsCancellationRequested ? shutdown.LeaveAsync() : shutdown.DownAsync());
            if (stop.IsCancellationRequested)
            {
                break;
            }

            if (refuser is null)
            {
                log.Rejoining();
                continue;
            }

            // Akka ends a system whose TLS handshake with a peer fails. Trying again at once would only fill both logs.
            log.CannotJoin(refuser);
            await Task.Delay(RejoinDelay, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        await solo;
    }

    /// <summary>Runs one incarnation, until the node is told to stop or must join its cluster anew.</summary>
    private async Task ServeAsync(ActorSystem system, ClusterTable table, CancellationToken stop)
    {
        IActorRef region = LpSharding.Start(system);
        Lanes? lanes = Lanes.Of(system);
        var agent = new NodeAgent(
            system,
            new NodeServices(options.Name, options.Lps, lp => region.Tell(lp), plans.LoadAsync, store.SnapshotsAsync)
            {
                Connect = lanes is null ? null : lanes.ConnectAsync,
            }
        );
        lanes?.OnTransfer(agent.Receive);
        system.ActorOf(new Props(typeof(NodeActor), [agent]), NodeActor.Name);
        var queue = new RunQueue(system, store, table, options.Cluster, plans, log);
        system.ActorOf(
            ClusterSingletonManager.Props(
                CoordinatorSingleton.PropsFor(queue),
                PoisonPill.Instance,
                ClusterSingletonManagerSettings.Create(system)
            ),
            CoordinatorSingleton.Name
        );

        Cluster cluster = Cluster.Get(system);
        string address = Membership.AddressOf(cluster.SelfAddress);
        cluster.RegisterOnMemberUp(() => log.NodeUp(options.Name, address));
        using var alive = new CancellationTokenSource();
        membership = new Membership(system, table, options, log);
        hasWork = () => !agent.IsIdle || queue.IsBusy;
        Task member = membership.RunAsync(alive.Token);
        await member.WaitAsync(stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        agent.Draining = true;
        if (stop.IsCancellationRequested)
        {
            log.Draining();
        }

        TimeSpan drainTime = system.Settings.Config.Duration("warpline.cluster.drain-time");
        long deadline = Environment.TickCount64 + (long)drainTime.TotalMilliseconds;

        while (!member.IsCompleted && hasWork() && Environment.TickCount64 < deadline)
        {
            await Task.Delay(DrainPollPeriod, CancellationToken.None);
        }

        await alive.CancelAsync();
        await member.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        agent.Dispose();
        await membership
            .SignOffAsync()
            .WaitAsync(LastHeartbeatTimeout, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }
}
