using System.Diagnostics;
using Warpline.Models;
using Warpline.Protocols;

namespace Warpline.Tests.Protocols;

public class PacingTests
{
    private static readonly Phold Model = new()
    {
        Components = 16,
        Population = 2,
        Lookahead = 0.25,
    };

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void A_paced_run_is_never_early_and_gives_the_same_answer(Protocol protocol)
    {
        var clock = Stopwatch.StartNew();
        RunResult paced = Simulation.Run(
            Model,
            new RunOptions { Until = 20 },
            new ExecutionOptions
            {
                Protocol = protocol,
                Lps = 2,
                Pace = 100,
            }
        );
        Assert.True(clock.Elapsed.TotalSeconds >= 0.19);
        Runs.AssertSameAnswer(Runs.Sequential(Model, 20), paced);
    }

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void At_the_barrier_no_event_runs_no_round_spins_and_a_cut_still_comes(Protocol protocol)
    {
        var run = new RoundRobinScheduler(Model, protocol, lps: 2, barrier: 3);
        for (int idle = 0; idle < 20; )
        {
            idle = run.Tick() ? 0 : idle + 1;
        }

        long rounds = run.Coordinator.Rounds;
        for (int tick = 0; tick < 20; tick++)
        {
            run.Tick();
        }

        Assert.Equal((Runs.Sequential(Model, 3).Events, rounds), (run.Counters.Executed, run.Coordinator.Rounds));

        run.Coordinator.Cut();
        for (int tick = 0; tick < 20; tick++)
        {
            run.Tick();
        }

        Assert.Equal((CoordinatorState.Quiescent, 3), (run.Coordinator.State, run.Coordinator.Limit));
    }

    [Fact]
    public void A_pace_must_be_above_zero() =>
        Assert.Contains("above 0", Assert.Throws<ModelException>(() => new ExecutionOptions { Pace = 0 }).Message);
}
