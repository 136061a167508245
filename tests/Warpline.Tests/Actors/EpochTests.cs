using Akka.Configuration;
using Akka.TestKit.Xunit2;
using Warpline.Nodes;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class EpochTests(Stores stores) : TestKit(Brisk), IClassFixture<Stores>
{
    internal static Config Brisk =>
        ConfigurationFactory.ParseString("warpline.run.supervise-every = 10ms").WithFallback(MessagingTests.Config);

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task A_lost_node_sends_the_run_back_to_its_last_checkpoint(Protocol protocol)
    {
        await using Workshop shop = await StartAsync(new ExecutionOptions { Protocol = protocol }, "a", "b", "c");
        await shop.ExpectAsync(RunEventKind.Checkpoint);
        shop.Lose("a");
        Assert.Matches(
            @"^Recovered from the checkpoint at time \S+, with (1 LP on b|2 LPs on b, c)\.$",
            (await shop.ExpectAsync(RunEventKind.Recovery)).Text
        );
        await shop.PauseAsync();
        Assert.Equal(1, (await shop.FinishAsync()).Execution.Recoveries);
    }

    [Fact]
    public async Task A_join_and_a_leave_lose_no_work()
    {
        await using Workshop shop = await StartAsync(new ExecutionOptions(), "a");
        await shop.ExpectAsync(RunEventKind.Checkpoint);
        NodeAgent newcomer = shop.Join("b");
        RunEvent join = await shop.ExpectAsync(RunEventKind.Join);
        RunEvent start = await shop.ExpectAsync(RunEventKind.Start);
        Assert.Equal(join.Gvt, start.Gvt);
        Assert.EndsWith("with 2 LPs on a, b.", start.Text, StringComparison.Ordinal);

        // In one actor system every node is the coordinator's own, so the driver hands the run over.
        newcomer.Draining = true;
        RunEvent leave = await shop.ExpectAsync(RunEventKind.Leave);
        Assert.Equal(RunStatus.Running, (await shop.EndsAsync()).Status);
        Assert.True(newcomer.IsIdle);
        shop.Lose("b");
        await shop.TakeOverAsync();
        Assert.Equal(leave.Gvt, (await shop.ExpectAsync(RunEventKind.Start)).Gvt);
        await shop.PauseAsync();
        Assert.Equal(0, (await shop.FinishAsync()).Execution.Recoveries);
    }

    [Fact]
    public async Task A_coordinator_that_was_replaced_can_write_nothing_more()
    {
        await using Workshop shop = await StartAsync(new ExecutionOptions(), "a", "b");
        await shop.ExpectAsync(RunEventKind.Checkpoint);
        StoredRun run = await shop.Catalog.FindAsync(Workshop.Name);
        Assert.True(await (await shop.Store.RunsAsync()).SeizeAsync(run, "", RunStatus.Paused, run.Spec));
        StoredRun seized = await shop.Catalog.FindAsync(Workshop.Name);
        await Assert.ThrowsAsync<FencedException>(shop.EndsAsync);
        StoredRun after = await shop.Catalog.FindAsync(Workshop.Name);
        Assert.Equal(RunStatus.Paused, after.Status);
        Assert.Equal(seized.Checkpoints, after.Checkpoints);
        await shop.FinishAsync();
    }

    [Fact]
    public async Task A_cancelled_run_keeps_no_checkpoint()
    {
        await using Workshop shop = await StartAsync(new ExecutionOptions(), "a");
        await shop.ExpectAsync(RunEventKind.Checkpoint);
        await shop.Catalog.RequestAsync(Workshop.Name, RunRequest.Cancel);
        Assert.Equal(RunStatus.Cancelled, (await shop.EndsAsync()).Status);
        Assert.Null((await shop.Catalog.StatusAsync(Workshop.Name)).CheckpointGvt);
        await Assert.ThrowsAsync<RunRequestException>(() => shop.Catalog.ResumeAsync(Workshop.Name, new Amendment()));
    }

    [Fact]
    public async Task A_run_with_more_LPs_than_components_checkpoints_and_resumes()
    {
        await using var shop = new Workshop(Sys, await stores.NewAsync(StoreKind.Sqlite));
        shop.Join("a");
        await shop.StartAsync(Workshop.Circuit(new ExecutionOptions { Lps = 300 }, until: 20));
        Assert.Equal(1, (await shop.EndsAsync()).Result!.Execution.Checkpoints);
        Assert.Equal(400, (await shop.FinishAsync(new Amendment { Lps = 400 })).Execution.Lps);
    }

    /// <summary>Each stretch begins from the checkpoint that ended the last, on another number of LPs.</summary>
    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public async Task A_checkpoint_of_one_protocol_resumes_under_any_other(Protocol first)
    {
        await using var shop = new Workshop(Sys, await stores.NewAsync(StoreKind.Sqlite));
        shop.Join("a");
        await shop.StartAsync(Workshop.Circuit(new ExecutionOptions { Protocol = first, Lps = 2 }, until: 7));
        await shop.EndsAsync();

        // The way back to the first protocol tests the pair in the other order, so each pair is needed only once.
        int stretch = 0;
        foreach (
            Protocol next in Enum.GetValues<Protocol>()
                .Where(other => other >= first)
                .SelectMany(other => (Protocol[])[other, first])
        )
        {
            double from = shop.Progress.Gvt;
            RunResult result = await shop.ResumeAsync(
                new Amendment
                {
                    Protocol = next,
                    Lps = 2 + (++stretch % 3),
                    Until = from + 6.5,
                }
            );
            Assert.Equal(next, result.Execution.Protocol);
            Assert.Equal(stretch + 1, result.Execution.Checkpoints);
        }

        await shop.FinishAsync();
    }

    private async Task<Workshop> StartAsync(ExecutionOptions execution, params string[] nodes)
    {
        var shop = new Workshop(Sys, await stores.NewAsync(StoreKind.Sqlite));
        foreach (string node in nodes)
        {
            shop.Join(node);
        }

        await shop.StartAsync(Workshop.Circuit(execution));
        return shop;
    }
}
