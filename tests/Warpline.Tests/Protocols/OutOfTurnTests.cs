using Warpline.Execution;
using Warpline.Hosting;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Protocols.TimeWarp;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>Pipelined and aggregate events.</summary>
public class OutOfTurnTests
{
    [Fact]
    public void A_pipelined_event_that_proves_early_is_rolled_back_even_on_one_LP()
    {
        var model = new Phold
        {
            Components = 16,
            Population = 4,
            Lookahead = 0,
        };
        RunResult plain = Runs.Seeded(model, Protocol.TimeWarp, lps: 1, tuning: LookbackTests.Tune("lookahead=off"));
        RunResult piped = Runs.Seeded(
            model,
            Protocol.TimeWarp,
            lps: 1,
            tuning: LookbackTests.Tune("lookahead=off pipeline=on")
        );
        Runs.AssertSameAnswer(plain, piped);
        Assert.True(plain.Execution is { Pipelined: 0, RolledBack: 0 }, plain.Execution.ToString());
        Assert.True(piped.Execution is { Pipelined: > 20, RolledBack: > 0 }, piped.Execution.ToString());
    }

    [Fact]
    public void A_unit_of_events_saves_one_state()
    {
        var model = new Phold
        {
            Components = 6,
            Population = 40,
            Ties = true,
            StateBytes = 64,
        };
        RunResult run = Runs.Seeded(
            model,
            Protocol.TimeWarp,
            until: 40,
            tuning: LookbackTests.Tune("lookahead=off aggregate=on")
        );
        Runs.AssertSameAnswer(Runs.Sequential(model, 40), run);
        ExecutionSummary work = run.Execution;
        Assert.True(work.Aggregated > work.Processed / 4 && work.RolledBack > 0, work.ToString());
        Assert.Equal(work.Processed, work.Saved + work.Aggregated);
    }

    [Theory]
    [InlineData(true, 1.2, 0.9, true, false)]
    [InlineData(true, 0.9, 1.2, false, true)]
    [InlineData(true, 1.01, 1.01, false, false)]
    [InlineData(false, 1.2, 1.2, false, false)]
    public void Under_auto_an_LP_keeps_what_is_faster(
        bool isAutomatic,
        double pipelineGain,
        double aggregateGain,
        bool pipelines,
        bool aggregates
    )
    {
        var plan = new ModelPlan(new Phold { Components = 2 }, new RunOptions());
        OutOfTurn choice = new LoneComponent(plan, 0, Protocol.TimeWarp, new Tuning()).Engine.OutOfTurn;
        var tuner = new OutOfTurnTuner(choice, new Tuning { IsAutomatic = isAutomatic });
        Counters counters = default;
        int pipelining = 0;
        int aggregating = 0;
        const int Rounds = 10_000;
        for (int round = 0; round < Rounds; round++)
        {
            counters.BusySeconds += 0.001;
            counters.Processed += (long)(
                10_000 * (choice.Pipelines ? pipelineGain : 1) * (choice.Aggregates ? aggregateGain : 1)
            );
            tuner.OnPoll(counters, advance: 1);
            pipelining += choice.Pipelines ? 1 : 0;
            aggregating += choice.Aggregates ? 1 : 0;
        }

        // Trials take a small share of the rounds.
        Assert.InRange(pipelining, pipelines ? 0.9 * Rounds : 0, pipelines ? Rounds : 0.02 * Rounds);
        Assert.InRange(aggregating, aggregates ? 0.9 * Rounds : 0, aggregates ? Rounds : 0.02 * Rounds);
    }
}
