using Akka.Actor;
using Akka.TestKit.Xunit2;
using Warpline.Drills.Rig;
using Warpline.Nodes;
using Warpline.Placement;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class MoveTests(Stores stores) : TestKit(EpochTests.FastSupervision), IClassFixture<Stores>
{
    [Theory]
    [InlineData(Protocol.TimeWarp)]
    [InlineData(Protocol.NullMessage)]
    [InlineData(Protocol.LbGvt)]
    public async Task Nodes_of_unlike_sizes_join_and_leave_with_no_checkpoint(Protocol protocol)
    {
        await using InProcessCluster cluster = await StartAsync(new ExecutionOptions { Protocol = protocol }, "a");
        NodeAgent second = cluster.Join("b", lps: 3);
        Assert.Matches(
            @"^The node b joined\. \d+ of \d+ components changed their node",
            (await cluster.ExpectAsync(RunEventKind.Join)).Text
        );
        cluster.Join("c", lps: 2);
        await cluster.ExpectAsync(RunEventKind.Join);
        second.Draining = true;
        await cluster.ExpectAsync(RunEventKind.Leave);
        Assert.EndsWith("with 3 LPs on a, c.", (await cluster.ExpectAsync(RunEventKind.Start)).Text);
        await Wait.UntilAsync("the leaver to be idle", () => second.IsIdle);

        Assert.DoesNotContain(cluster.Seen, entry => entry.Kind is RunEventKind.Checkpoint or RunEventKind.Warning);
        await cluster.PauseAsync();
        Assert.Equal((4, 0), (cluster.Progress.Execution.Epochs, cluster.Progress.Execution.Recoveries));
        await cluster.FinishAsync();
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task A_transfer_that_fails_loses_no_work_and_a_checkpoint_takes_its_place(bool connects)
    {
        var execution = new ExecutionOptions { Protocol = Protocol.TimeWarp };
        await using InProcessCluster cluster = await StartAsync(execution, "a", "b");
        cluster.OnTransfer = stream => connects ? new BreaksAtTheEnd(stream) : throw new IOException("refused");
        cluster.Join("c");

        Assert.Contains("only by a checkpoint", (await cluster.ExpectAsync(RunEventKind.Warning)).Text);
        Assert.Equal("The node c joined.", (await cluster.ExpectAsync(RunEventKind.Join)).Text);
        Assert.StartsWith("Running from the checkpoint", (await cluster.ExpectAsync(RunEventKind.Start)).Text);
        await cluster.PauseAsync();
        Assert.Equal(0, (await cluster.FinishAsync()).Execution.Recoveries);
    }

    [Fact]
    public async Task Switches_at_random_move_the_components_between_nodes()
    {
        var execution = new ExecutionOptions { Tune = new Dictionary<string, string> { ["switch-seed"] = "5" } };
        await using InProcessCluster cluster = await StartAsync(execution, "a", "b", "c");
        await Wait.UntilAsync("phases on one, two and three nodes", () =>
            cluster.Progress.Execution.Phases.Select(phase => phase.Nodes).Distinct().Count() == 3
        );
        await cluster.PauseAsync();
        Assert.Equal(1, cluster.Progress.Execution.Epochs);
        await cluster.FinishAsync();
    }

    [Fact]
    public void A_newcomer_takes_the_share_that_leaves_most_components_in_place()
    {
        var before = new Layout(new Partition(2, [0, 300, 1, 300]), [Node("a", 0), Node("b", 1)]);
        var next = new Layout(new Partition(3, [0, 200, 1, 200, 2, 200]), [Node("a", 0), Node("b", 1), Node("c", 2)]);

        Flow[] flows = before.MovesTo(next.CloseTo(before));

        Assert.Equal(
            [("a", "c", 100), ("b", "c", 100)],
            flows.Select(flow => (flow.From.Name, flow.To.Name, flow.Components))
        );
    }

    private static NodeAssignment Node(string name, int lp) =>
        new(new Peer(name, ActorRefs.Nobody, IsReachable: true), name, lp, Lps: 1);

    private async Task<InProcessCluster> StartAsync(ExecutionOptions execution, params string[] nodes)
    {
        var cluster = new InProcessCluster(Sys, await stores.NewAsync(StoreKind.Sqlite));
        Array.ForEach(nodes, node => cluster.Join(node));

        // The pace keeps the run short for the sequential engine, which must repeat it.
        bool isPaced = execution.Tune.Count == 0;
        Bundles.Bundle bundle = InProcessCluster.Circuit(execution with { Pace = isPaced ? 2000 : null });
        await cluster.StartAsync(
            bundle with
            {
                Spec = bundle.Spec with { CheckpointSeconds = double.PositiveInfinity },
            }
        );
        await cluster.ExpectAsync(RunEventKind.Start);
        return cluster;
    }

    /// <summary>Delivers everything, but hides the receiver's answer.</summary>
    private sealed class BreaksAtTheEnd(Stream connection) : MemoryStream
    {
        public override void Write(ReadOnlySpan<byte> buffer) => connection.Write(buffer);

        protected override void Dispose(bool disposing)
        {
            connection.Dispose();
            base.Dispose(disposing);
        }
    }
}
