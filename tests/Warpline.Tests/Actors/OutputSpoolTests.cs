using Warpline.Bundles;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Actors;

public sealed class OutputSpoolTests
{
    [Fact]
    public async Task A_trace_of_several_pieces_has_the_same_bytes_on_any_placement_whether_stored_or_not()
    {
        var options = new RunOptions { Until = 6, Trace = "*" };
        string expected = SequentialRun.Run(NewPlan()).Outputs.Single().Value;
        Assert.True(expected.Length > 2 * OutputSpool.PieceBytes);
        Dictionary<string, byte[]> stored = [];
        var spool = new OutputSpool(PutAsync, hash => Task.FromResult(stored[hash].ToArray()));
        ModelPlan plan = NewPlan();
        spool.Reset(stored: null, plan.Outputs);
        var writer = new OutputWriter(spool, plan.Outputs);
        var run = new SequentialRun(plan, new Tuning(), writer);
        while (!run.Coordinator.IsFinished)
        {
            run.Turn(1000);
        }

        writer.Flush();
        await spool.StoreAsync(spool.Pieces[..2]);
        Assert.True(expected == (await spool.ReadAllAsync()).Single().Value);

        Segment[] segments = await spool.StoreAsync(spool.Pieces);
        Assert.Equal(0, spool.UnstoredBytes);
        spool.Add(segments[0].File, "rows after the checkpoint"u8);
        spool.Reset(segments, plan.Outputs);
        Assert.True(expected == (await spool.ReadAllAsync()).Single().Value);

        await using var host = new EmbeddedHost();
        var record = new RunRecord("run");
        var execution = new ExecutionOptions { Protocol = Protocol.TimeWarp, Lps = 5 };
        await host.RunAsync(new RunOrder(NewPlan(), execution), record, CancellationToken.None);
        Assert.True(expected == (await record.Output.ReadAllAsync()).Single().Value);

        ModelPlan NewPlan() => new(new Phold { Components = 2000 }, options);

        Task<string> PutAsync(byte[] bytes)
        {
            string hash = Bundle.HashOf(bytes);
            stored[hash] = [.. bytes];
            return Task.FromResult(hash);
        }
    }
}
