using Warpline.Checking;
using Warpline.Events;
using Warpline.Library;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Protocols.Auto;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>Components that keep the lookback constraint, and so save no state.</summary>
public partial class UnsavedTests
{
    public enum Flaw
    {
        None,
        EarlyLookbackTime,
        OrderMatters,
        Throws,
        CancelsOverdueTimer,
    }

    [Theory]
    [MemberData(nameof(LookbackTests.Protocols), MemberType = typeof(LookbackTests))]
    public void The_servers_of_cqn_save_no_state(Protocol protocol)
    {
        // With a constant service time, nearly every straggler ties with an event that has run.
        Cqn[] models =
        [
            new() { Tandems = 6, Servers = 3 },
            new()
            {
                Tandems = 6,
                Servers = 3,
                ServiceMin = 1,
            },
            new()
            {
                Tandems = 6,
                Servers = 2,
                Capacity = 3,
                ArrivalMean = 3,
            },
        ];
        foreach (Cqn model in models)
        {
            RunResult run = Runs.Seeded(model, protocol, until: 200);
            Runs.AssertSameAnswer(Runs.Sequential(model, 200), run);
            Assert.True(run.Execution is { Saved: 0, RolledBack: 0, Epochs: 1 }, run.Execution.ToString());
        }

        ExecutionSummary direct = Runs.Seeded(models[0], protocol, until: 200).Execution;
        Assert.True(direct.Absorbed > 20 && direct.Absorbed == direct.Stragglers, direct.ToString());
        Assert.NotEqual(
            0,
            Runs.Seeded(models[0], protocol, until: 200, tuning: LookbackTests.Tune("direct=off")).Execution.Saved
        );
    }

    [Fact]
    public void Stragglers_that_tie_are_served_in_the_order_of_their_keys()
    {
        var plan = new ModelPlan(
            Model.Create(m =>
            {
                var server = m.Add("server", () => new LookbackServer<long>(Distribution.Constant(1)));
                var rest = m.Add("rest", () => new Cue([]));
                m.Connect(rest.Out, server.In);
                m.Connect(server.Out, rest.In);
            }),
            new RunOptions()
        );
        var harness = new LoneComponent(plan, 0, Protocol.LbGvt, new Tuning { Audit = 1 });
        foreach ((double time, uint ordinal) in new[] { (2, 2u), (2.5, 4u), (2, 0u), (2, 3u), (2, 1u) })
        {
            var message = new Event
            {
                Time = time,
                SendTime = 1,
                Rank = 128,
                Sender = 1,
                Ordinal = ordinal,
                Payload = Payload.Of((long)ordinal),
            };
            harness.Engine.Router.Deliver(message, null);
            harness.Advance(Stamp.At(1), until: 50);
        }

        Assert.Empty(harness.Sent);
        harness.Advance(Stamp.Never, until: 50);
        Assert.Equal([0UL, 1, 2, 3, 4], harness.Sent.Select(e => e.Payload.A));
        Assert.Equal((3, 0), (harness.Engine.Counters.Absorbed, harness.Engine.Counters.Saved));
        Assert.Empty(harness.Notes);
    }

    [Theory]
    [InlineData(Flaw.None, 0)]
    [InlineData(Flaw.EarlyLookbackTime, 1)]
    [InlineData(Flaw.CancelsOverdueTimer, 1)]
    public void What_needs_a_rollback_makes_the_run_go_back_and_save_the_group(Flaw flaw, int demotions)
    {
        var scheduler = new SeededScheduler(
            new ModelPlan(Flawed(flaw), new RunOptions()),
            new Tuning(),
            new FaultInjection(),
            seed: 1
        );
        Runs.AssertSameAnswer(Runs.Sequential(Flawed(flaw)), scheduler.Run(_ => (Protocol.LbGvt, 3)));
        Assert.Equal(Enumerable.Repeat(new Demotion("meter", OnlySaves: true), demotions), scheduler.Demoted);
    }

    [Fact]
    public async Task A_real_run_goes_back_too() =>
        Runs.AssertSameAnswer(
            Runs.Sequential(Flawed(Flaw.EarlyLookbackTime)),
            await Simulation.RunAsync(
                Flawed(Flaw.EarlyLookbackTime),
                execution: new ExecutionOptions { Protocol = Protocol.LbGvt, Lps = 3 }
            )
        );

    [Fact]
    public void The_first_failure_in_event_order_is_the_one_reported()
    {
        Failure expected = Assert.Throws<SimulationException>(() => Runs.Sequential(Flawed(Flaw.Throws))).Failure;
        for (ulong seed = 1; seed <= 10; seed++)
        {
            Failure actual = Assert
                .Throws<SimulationException>(() => Runs.Seeded(Flawed(Flaw.Throws), Protocol.LbGvt, schedule: seed))
                .Failure;
            Assert.Equal((expected.Time, expected.Message), (actual.Time, actual.Message));
        }
    }

    [Fact]
    public void The_audit_names_a_wrong_procedure_with_no_history()
    {
        var scheduler = new SeededScheduler(
            new ModelPlan(Flawed(Flaw.OrderMatters), new RunOptions()),
            new Tuning(),
            new FaultInjection(),
            seed: 1
        );
        Failure failure = Assert.Throws<SimulationException>(() => scheduler.Run(_ => (Protocol.LbGvt, 3))).Failure;
        Assert.Equal("meter", failure.Component);
        Assert.Contains("the field 'digest'", failure.Message);
        Assert.Empty(scheduler.Demoted);
    }

    [Fact]
    public void Check_names_a_lookback_time_that_is_too_early()
    {
        Assert.Null(Scramble.Test(Flawed(Flaw.None), "meter").Difference);
        StageResult last = ModelCheck.Run(new ModelPlan(Flawed(Flaw.EarlyLookbackTime), new RunOptions())).Last();
        Assert.Equal(("scramble", "meter"), (last.Stage.Name, last.Finding?.Component));
        Assert.Contains("[LookbackTimeAfter]", last.Finding!.ToString());
    }

    [Fact]
    public void Auto_begins_with_lookback_only_where_most_components_would_save_nothing()
    {
        Assert.Equal(Protocol.LbGvt, FirstChoice(new Cqn { Tandems = 256 }));
        Assert.Equal(Protocol.TimeWarp, FirstChoice(new Pcs { Width = 64, Height = 64 }));
        var few = new Warpline.Protocols.Auto.Workload(1e-6, 100, EventsPerWindow: 0) { UnsavedShare = 0.1 };
        Assert.Equal([Protocol.TimeWarp, Protocol.LbGvt], Suitability.Rank(2, few).Select(one => one.Choice.Protocol));

        static Protocol FirstChoice(Model model)
        {
            var plan = new ModelPlan(model, new RunOptions());
            var options = new Options(1, 2, plan.Components, plan.Until, _ => 0)
            {
                UnsavedShare = Suitability.UnsavedShareOf(plan),
            };
            return Suitability.First(options, isHeldBack: false).Choice.Protocol;
        }
    }

    private static Model Flawed(Flaw flaw) =>
        Model.Create(m =>
        {
            var sources = m.AddGroup("source", 2, i => new Cue(
                Cue.Every(0.37 + (i * 0.34127), 300, from: 0.003),
                lookback: 20
            ));
            var meter = m.Add("meter", () => new Meter(flaw));
            var sink = m.Add("sink", () => new Stage(0));
            m.Connect(sources.Out, _ => meter.Read);
            m.Connect(meter.Out, sink.In);
            m.Place(sources, (i, _) => i + 1);
            m.Place(meter, _ => 0);
            m.Place(sink, _ => 1);
            m.Until = 200;
        });

    /// <summary>Every 5 units of time, it sends the sum of its readings up to 3 units ago.</summary>
    internal sealed partial class Meter(Flaw flaw) : Component
    {
        private readonly StateArray<long> sums = new(256);
        private double counted;
        private long digest;

        [Outport]
        private partial Outport<long> Out { get; }

        protected override double VirtualLookbackTime => flaw == Flaw.CancelsOverdueTimer ? 0 : counted;

        private double CountedAfter => flaw == Flaw.EarlyLookbackTime ? Now - 30 : Now - 3;

        protected override void Start() => ReportTimer.Set(5);

        [Inport]
        [Lookback(nameof(ReadLate))]
        [LookbackTimeAfter(nameof(VirtualLookbackTime))]
        private void Read(long reading)
        {
            ReadLate(reading);
            if (flaw == Flaw.CancelsOverdueTimer && ReportTimer.Due < Now)
            {
                ReportTimer.Cancel();
            }
        }

        private void ReadLate(long reading)
        {
            sums[(int)Now] += reading;
            digest = (flaw == Flaw.OrderMatters ? 3 * digest : digest) + reading;
            if (flaw == Flaw.Throws && Now > 50)
            {
                throw new InvalidOperationException($"reading {reading}");
            }
        }

        [Timer]
        [Lookback]
        [LookbackTimeAfter(nameof(CountedAfter))]
        private void Report()
        {
            counted = Now - 3;
            long sum = flaw == Flaw.CancelsOverdueTimer ? 0 : sums.Take((int)counted).Sum();
            Out.Send(sum, new Impact(counted));
            ReportTimer.Set(5);
        }
    }
}
