using System.Globalization;
using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Cluster;
using Akka.Cluster.Tools.Singleton;
using Akka.Configuration;
using Akka.Hosting;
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
    private readonly PlanCache plans = new(store);
    private Membership? membership;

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
        Task solo = new SoloRuns(options, store, log, () => IsUp).ServeAsync(stop);
        while (!stop.IsCancellationRequested)
        {
            using Lanes? lanes = Listen();

            // Nodes with different stores get different system names, and so cannot join each other.
            using IHost host = BuildHost($"warpline-{database.Id}-{options.Cluster}", table, lanes);
            await host.StartAsync(CancellationToken.None);
            ActorSystem system = host.Services.GetRequiredService<ActorSystem>();
            System = system;
            lanes?.Open(system, node => MemberView.LanePort(Cluster.Get(system).State, node));
            await ServeAsync(system, table, stop);
            string? refuser = membership!.Asked;
            System = null;
            membership = null;
            CoordinatedShutdown.Reason reason = stop.IsCancellationRequested
                ? CoordinatedShutdown.ClusterLeavingReason.Instance
                : CoordinatedShutdown.ClusterDowningReason.Instance;
            await CoordinatedShutdown.Get(system).Run(reason);
            await system.WhenTerminated;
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
        var agent = new NodeAgent(
            system,
            new NodeServices(options.Name, options.Lps, lp => region.Tell(lp), plans.LoadAsync, store.SnapshotsAsync)
        );
        system.ActorOf(new Props(typeof(NodeActor), [agent]), NodeActor.Name);
        var queue = new RunQueue(system, store, table, options.Cluster, plans, log);
        system.ActorOf(
            ClusterSingletonManager.Props(
                new Props(typeof(CoordinatorActor), [queue]),
                PoisonPill.Instance,
                ClusterSingletonManagerSettings.Create(system)
            ),
            CoordinatorActor.Name
        );

        Cluster cluster = Cluster.Get(system);
        string address = Membership.AddressOf(cluster.SelfAddress);
        cluster.RegisterOnMemberUp(() => log.NodeUp(options.Name, address));
        using var alive = new CancellationTokenSource();
        membership = new Membership(system, table, options, log);
        Task member = membership.RunAsync(alive.Token);
        await Task.WhenAny(member, Task.Delay(Timeout.Infinite, stop));

        agent.Draining = true;
        if (stop.IsCancellationRequested)
        {
            log.Draining();
        }

        TimeSpan drainTime = system.Settings.Config.Duration("warpline.cluster.drain-time");
        long deadline = Environment.TickCount64 + (long)drainTime.TotalMilliseconds;
        bool HasWork() => !agent.IsIdle || queue.IsBusy;
        while (!member.IsCompleted && HasWork() && Environment.TickCount64 < deadline)
        {
            await Task.Delay(DrainPollPeriod, CancellationToken.None);
        }

        await alive.CancelAsync();
        await member.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        agent.Dispose();
        await table
            .BeatAsync(address, up: false)
            .WaitAsync(LastHeartbeatTimeout, CancellationToken.None)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private Lanes? Listen()
    {
        string port = options.Config.GetString("warpline.lanes.port");
        if (port is "off" or "false")
        {
            return null;
        }

        try
        {
            var endpoint = new IPEndPoint(
                IPAddress.Parse(options.Host),
                ushort.Parse(port, CultureInfo.InvariantCulture)
            );
            return new Lanes(endpoint, options.Tls);
        }
        catch (Exception error) when (error is SocketException or FormatException or OverflowException)
        {
            log.NoLanes(port, error.Message);
            return null;
        }
    }

    private Config BuildConfig(int? lanePort)
    {
        string roles = string.Join(", ", MemberView.Roles(options.Name, Url, lanePort).Select(Settings.Quote));

        // Without enable-ssl, Akka would silently ignore the certificates.
        Config own = ConfigurationFactory.ParseString(
            $$"""
            akka.remote.dot-netty.tcp {
              hostname = {{Settings.Quote(options.Host)}}
              public-hostname = {{Settings.Quote(options.PublicHost ?? options.Host)}}
              port = {{options.Port}}
              enable-ssl = {{(options.Tls is null ? "off" : "on")}}
            }
            akka.cluster.roles = [{{roles}}]
            """
        );
        Config threads = ConfigurationFactory.ParseString(
            $"warpline.lp-dispatcher.threads = {Math.Min(options.Lps, Environment.ProcessorCount)}"
        );
        return own.WithFallback(options.Overrides ?? Config.Empty)
            .WithFallback(threads)
            .WithFallback(Settings.Cluster)
            .WithFallback(Akka.Cluster.Sharding.ClusterSharding.DefaultConfig())
            .WithFallback(ClusterSingleton.DefaultConfig());
    }

    private IHost BuildHost(string name, ClusterTable table, Lanes? lanes)
    {
        Config config = BuildConfig(lanes?.Port);
        HostApplicationBuilder builder = Host.CreateEmptyApplicationBuilder(null);
        builder
            .Services.AddSingleton(logs)
            .AddSingleton<IHostLifetime, NoSignals>()
            .AddAkka(name, akka =>
            {
                akka.AddHocon(config, HoconAddMode.Prepend).WithActorRefProvider(ProviderSelection.Cluster.Instance);
                akka.ConfigureLoggers(loggers =>
                    loggers.ClearLoggers().AddLoggerFactory(logs).LogLevel = Akka.Event.LogLevel.WarningLevel
                );
                akka.AddSetup(new StoreSetup(table));
                if (options.Tls is not null)
                {
                    akka.AddSetup(options.Tls.Remoting);
                }

                if (lanes is not null)
                {
                    akka.AddSetup(lanes);
                }
            });
        return builder.Build();
    }
}
