using Akka.Configuration;
using Akka.TestKit.Xunit2;
using Warpline.Nodes;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class EpochTests(Stores stores) : TestKit(FastSupervision), IClassFixture<Stores>
{
    internal static Config FastSupervision =>
        ConfigurationFactory.ParseString("warpline.run.supervise-every = 10ms").WithFallback(MessagingTests.Config);

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task A_lost_node_sends_the_run_back_to_its_last_checkpoint(Protocol protocol)
    {
        await using InProcessCluster cluster = await StartAsync(
            new ExecutionOptions
            {
                Protocol = protocol,
                Tune = new Dictionary<string, string> { ["nodes"] = "all" },
            },
            "a",
            "b",
            "c"
        );
        await cluster.ExpectAsync(RunEventKind.Checkpoint);
        cluster.Lose("a");
        Assert.Matches(
            @"^Recovered from the checkpoint at time \S+, with (1 LP on b|2 LPs on b, c)\.$",
            (await cluster.ExpectAsync(RunEventKind.Recovery)).Text
        );
        await cluster.PauseAsync();
        Assert.Equal(1, (await cluster.FinishAsync()).Execution.Recoveries);
    }

    [Fact]
    public async Task A_join_and_the_leave_of_the_coordinators_node_lose_no_work()
    {
        await using InProcessCluster cluster = await StartAsync(
            new ExecutionOptions { Protocol = Protocol.TimeWarp },
            "a"
        );
        await cluster.ExpectAsync(RunEventKind.Checkpoint);
        cluster.Home = "b";
        NodeAgent newcomer = cluster.Join("b");
        RunEvent join = await cluster.ExpectAsync(RunEventKind.Join);
        RunEvent start = await cluster.ExpectAsync(RunEventKind.Start);
        Assert.Equal(join.Gvt, start.Gvt);
        Assert.Matches(@"with 2 LPs on (a, b|b, a)\.$", start.Text);

        newcomer.Draining = true;
        RunEvent leave = await cluster.ExpectAsync(RunEventKind.Leave);
        Assert.Equal(RunStatus.Running, (await cluster.EndsAsync()).Status);
        Assert.True(newcomer.IsIdle);
        cluster.Lose("b");
        await cluster.TakeOverAsync();
        Assert.Equal(leave.Gvt, (await cluster.ExpectAsync(RunEventKind.Start)).Gvt);
        await cluster.PauseAsync();
        Assert.Equal(0, (await cluster.FinishAsync()).Execution.Recoveries);
    }

    [Fact]
    public async Task A_coordinator_that_was_replaced_can_write_nothing_more()
    {
        await using InProcessCluster cluster = await StartAsync(new ExecutionOptions(), "a", "b");
        await cluster.ExpectAsync(RunEventKind.Checkpoint);
        StoredRun run = await cluster.Catalog.FindAsync(InProcessCluster.Name);
        RunTable runs = await cluster.Store.RunsAsync();
        Assert.True(await runs.SeizeAsync(run, "", RunStatus.Paused, run.Spec));
        StoredRun seized = await cluster.Catalog.FindAsync(InProcessCluster.Name);
        await Assert.ThrowsAsync<FencedException>(cluster.EndsAsync);
        StoredRun after = await cluster.Catalog.FindAsync(InProcessCluster.Name);
        Assert.Equal(RunStatus.Paused, after.Status);
        Assert.Equal(seized.Checkpoints, after.Checkpoints);
        await cluster.FinishAsync();
    }

    [Fact]
    public async Task A_cancelled_run_keeps_no_checkpoint()
    {
        await using InProcessCluster cluster = await StartAsync(new ExecutionOptions(), "a");
        await cluster.ExpectAsync(RunEventKind.Checkpoint);
        await cluster.Catalog.RequestAsync(InProcessCluster.Name, RunRequest.Cancel);
        Assert.Equal(RunStatus.Cancelled, (await cluster.EndsAsync()).Status);
        Assert.Null((await cluster.Catalog.StatusAsync(InProcessCluster.Name)).CheckpointGvt);
        await Assert.ThrowsAsync<RunRequestException>(() =>
            cluster.Catalog.ResumeAsync(InProcessCluster.Name, new Amendment())
        );
    }

    [Fact]
    public async Task A_run_with_more_LPs_than_components_checkpoints_and_resumes()
    {
        await using var cluster = new InProcessCluster(Sys, await stores.NewAsync(StoreKind.Sqlite));
        cluster.Join("a");
        await cluster.StartAsync(InProcessCluster.Circuit(new ExecutionOptions { Lps = 300 }, until: 20));
        Assert.Equal(1, (await cluster.EndsAsync()).Result!.Execution.Checkpoints);
        Assert.Equal(400, (await cluster.FinishAsync(new Amendment { Lps = 400 })).Execution.Lps);
    }

    /// <summary>Each stretch begins from the checkpoint that ended the last, on another number of LPs.</summary>
    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task A_checkpoint_of_one_protocol_resumes_under_any_other(Protocol first)
    {
        await using var cluster = new InProcessCluster(Sys, await stores.NewAsync(StoreKind.Sqlite));
        cluster.Join("a");
        await cluster.StartAsync(
            InProcessCluster.Circuit(new ExecutionOptions { Protocol = first, Lps = 2 }, until: 7)
        );
        await cluster.EndsAsync();

        // The way back to the first protocol tests the pair in the other order, so each pair is needed only once.
        IEnumerable<Protocol> others = Runs.Fixed.Where(other => other >= first);
        int stretch = 0;
        foreach (Protocol next in others.SelectMany(other => (Protocol[])[other, first]))
        {
            stretch++;
            var amendment = new Amendment
            {
                Protocol = next,
                Lps = 2 + (stretch % 3),
                Until = cluster.Progress.Gvt + 6.5,
            };
            RunResult result = await cluster.ResumeAsync(amendment);
            Assert.Equal(next, result.Execution.Protocol);
            Assert.Equal(stretch + 1, result.Execution.Checkpoints);
        }

        await cluster.FinishAsync();
    }

    private async Task<InProcessCluster> StartAsync(ExecutionOptions execution, params string[] nodes)
    {
        var cluster = new InProcessCluster(Sys, await stores.NewAsync(StoreKind.Sqlite));
        foreach (string node in nodes)
        {
            cluster.Join(node);
        }

        await cluster.StartAsync(InProcessCluster.Circuit(execution));
        return cluster;
    }
}
