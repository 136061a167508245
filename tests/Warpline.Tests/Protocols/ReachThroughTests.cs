using Warpline.Components;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>Guards and boundaries that reach through components which forward with no delay.</summary>
public class ReachThroughTests
{
    [Fact]
    public void Null_messages_alone_take_cqn_to_its_end()
    {
        var model = new Cqn { Tandems = 4, Servers = 2 };
        var run = new RoundRobinScheduler(model, Protocol.NullMessage, lps: 2, LookbackTests.Tune("nulls=push"))
        {
            IsCoordinatorAway = true,
        };
        for (int tick = 0; tick < 4000; tick++)
        {
            run.Tick();
        }

        // With no lookahead, only a GVT round could free an event.
        Assert.True(run.Counters is { Executed: > 1000, Deadlocks: 0 }, run.Counters.ToString());
    }

    [Fact]
    public void Under_hybrid_only_a_guard_or_lookahead_begins_the_interior()
    {
        Assert.Equal(0, InteriorOf(new Pcs { Width = 8, Height = 8 }));

        // Of each tandem's three servers and switch, only the first server is at the boundary.
        Assert.Equal(4 * 3, InteriorOf(new Cqn { Tandems = 4, Servers = 3 }));

        static int InteriorOf(Model model)
        {
            var scheduler = new SeededScheduler(
                new ModelPlan(model, new RunOptions { Until = 20 }),
                new Tuning(),
                new FaultInjection(),
                seed: 1
            );
            Runs.AssertSameAnswer(Runs.Sequential(model, 20), scheduler.Run(_ => (Protocol.Hybrid, 2)));
            return scheduler.Processes.Sum(lp =>
                lp.Engine.Components.Members.Count(member => member.SyncMode == SyncMode.Interior)
            );
        }
    }

    [Fact]
    public void Weak_lookback_leaves_the_cells_of_pcs_their_incremental_saving()
    {
        var model = new Pcs
        {
            Width = 4,
            Height = 4,
            ResidenceMean = 30,
        };
        var scheduler = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = 300 }),
            new Tuning(),
            new FaultInjection(),
            seed: 1
        );
        RunResult run = scheduler.Run(_ => (Protocol.LbGvt, 3));
        Runs.AssertSameAnswer(Runs.Sequential(model, 300), run);
        Assert.True(run.Execution is { Absorbed: > 20, RolledBack: > 20 }, run.Execution.ToString());
        Assert.All(scheduler.Processes, lp => Assert.False(lp.Engine.Components.HasCoasting));
    }
}
