using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>The messages that a round of <c>window</c> takes.</summary>
public class SuperstepTests
{
    private const int Lps = 24;

    // The seeded scheduler puts two LPs on a node. Whether it uses gateways from the start depends on the seed.
    [Theory]
    [InlineData(3, Lps - 1)]
    [InlineData(1, Lps / 2 + 1)]
    public void A_round_takes_one_batch_for_each_peer_or_for_each_node(ulong seed, int batchesPerLp)
    {
        var model = new Phold
        {
            Components = 240,
            Population = 10,
            Remote = 1,
            Lookahead = 0.9,
        };
        var plan = new ModelPlan(model, new RunOptions { Until = 20 });
        var scheduler = new SeededScheduler(
            plan,
            new Tuning { DirectChannels = Lps },
            new FaultInjection { MaxTurn = 1000 },
            seed
        );
        RunResult run = scheduler.Run(_ => (Protocol.Window, Lps));
        Runs.AssertSameAnswer(Runs.Sequential(model, 20), run);
        Assert.InRange(
            (double)scheduler.Traffic.Batches / Lps / run.Execution.GvtRounds,
            0.7 * batchesPerLp,
            1.15 * batchesPerLp
        );
    }
}
