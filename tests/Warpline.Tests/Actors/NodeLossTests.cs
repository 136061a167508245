using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Microsoft.Extensions.Logging.Abstractions;
using Warpline.Clustering;
using Warpline.Drills.Rig;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

/// <summary>When a node counts as lost, and when the run is to blame.</summary>
public sealed class NodeLossTests(Support.Stores stores) : IClassFixture<Support.Stores>
{
    [Theory]
    [InlineData(1, 0, 3)]
    [InlineData(10, 0, 6)]
    [InlineData(100, 0, 9)]
    [InlineData(10, 50, 106)]
    public void The_grace_grows_with_the_cluster_and_the_heap(int nodes, long gigabytes, double seconds) =>
        Assert.Equal(
            seconds,
            GraceDetector.Grace(TimeSpan.FromSeconds(3), nodes, gigabytes * 1_000_000_000).TotalSeconds,
            3
        );

    /// <summary>The run advances by 10 in a second.</summary>
    [Theory]
    [InlineData(true, 0, 0, 0, 0, 0)]
    [InlineData(true, 100, 98, 101, 85, 103)]
    [InlineData(true, 7, 100, 100, 100, 100, 100)]
    [InlineData(false, 100, 100, 100, 100)]
    [InlineData(false, 100, 110, 120, 130, 140, 150)]
    [InlineData(false, 290, 100, 150, 200, 250, 300)]
    public void A_run_is_given_up_only_after_five_losses_in_one_place(bool isGivenUp, params int[] times)
    {
        RunProgress progress = times.Aggregate(new RunProgress { Speed = 10 }, (before, time) =>
            LossLimit.WithLoss(before with { Gvt = time })
        );

        Assert.Equal(
            isGivenUp,
            LossLimit.OutcomeOf("model", progress, Settings.Common) is { Status: RunStatus.Failed }
        );
    }

    [Fact]
    public async Task A_member_outlasts_a_peer_that_hangs_up_in_the_TLS_handshake()
    {
        await using var store = new Store(StoreAddress.Parse(await stores.NewAsync(Support.StoreKind.Sqlite)));
        var node = new ClusterNode(
            new NodeOptions("node", "127.0.0.1", 0) { Lps = 1, Token = "token" },
            store,
            NullLoggerFactory.Instance
        );
        using var stop = new CancellationTokenSource();
        Task running = node.RunAsync(stop.Token);
        await Wait.UntilAsync("the node to be up", () => node.IsUp);
        ActorSystem system = node.System!;
        using var peer = new TcpListener(IPAddress.Loopback, 0);
        peer.Start();

        system.ActorSelection($"akka.ssl.tcp://{system.Name}@{peer.LocalEndpoint}/user/node").Tell(new Identify(1));
        (await peer.AcceptSocketAsync()).Dispose();

        await Wait.UntilAsync("Akka to begin a shutdown", () =>
            CoordinatedShutdown.Get(system).ShutdownReason is not null
        );
        var runs = new RunCatalog(store, ClusterTable.Main);
        await runs.SubmitAsync("after", InProcessCluster.Circuit(new ExecutionOptions(), until: 10));
        await Wait.UntilAsync("a run to finish", async () =>
            (await runs.FindAsync("after")).Status == RunStatus.Finished
        );
        Assert.Same(system, node.System);
        await stop.CancelAsync();
        await running;
    }
}
