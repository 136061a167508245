using Warpline.Library;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

public partial class ConservativeTests
{
    [Theory]
    [InlineData(Protocol.Window, 0.5)]
    [InlineData(Protocol.Window, 0)]
    [InlineData(Protocol.NullMessage, 0.5)]
    [InlineData(Protocol.NullMessage, 0)]
    public void Nothing_is_saved_or_rolled_back_with_any_lookahead(Protocol protocol, double lookahead)
    {
        var plan = new ModelPlan(
            new Phold
            {
                Components = 16,
                Population = 2,
                Lookahead = lookahead,
            },
            new RunOptions { Until = 20 }
        );
        var scheduler = new SeededScheduler(plan, new Tuning(), new FaultInjection { Reorder = 0.2 }, 1)
        {
            Watch = watched => Assert.All(watched.Processes, lp => Assert.Equal(0, lp.Engine.History.Bytes)),
        };
        RunResult run = scheduler.Run(_ => (protocol, 3));
        Runs.AssertSameAnswer(SequentialRun.Run(plan), run);
        Assert.Equal((0, run.Events), (run.Execution.RolledBack, run.Execution.Processed));
    }

    [Theory]
    [InlineData(Protocol.TimeWarp, 16)]
    [InlineData(Protocol.LbEit, 16)]
    [InlineData(Protocol.LbGvt, 3000)]
    public void An_optimistic_LP_saves_little_where_lookahead_makes_events_safe(Protocol protocol, int population)
    {
        var model = Model.Create(m =>
        {
            new Phold
            {
                Components = 4,
                Population = population,
                Lookahead = 0.9,
            }.Build(m);
            m.Until = 40;
        });
        Assert.InRange(ShareSaved("lookahead=on"), 0, 0.6);
        Assert.InRange(ShareSaved("lookahead=off"), 1, 2);

        double ShareSaved(string tune)
        {
            var run = new RoundRobinScheduler(model, protocol, 2, LookbackTests.Tune(tune)) { Turn = population / 4 };
            run.Run();
            return (double)run.Processes.Sum(lp => lp.Engine.History.Latest + 1) / run.Counters.Processed;
        }
    }

    [Theory]
    [InlineData("push")]
    [InlineData("pull")]
    [InlineData("critical")]
    public void Internal_lookahead_carries_a_ring_whose_links_between_LPs_have_none(string nulls)
    {
        // No GVT round ends, so only null messages can let events run.
        Assert.Equal(42, EventsWithNoCoordinator(Ring(inside: 1), nulls));
        Assert.Equal(0, EventsWithNoCoordinator(Ring(inside: 0), nulls));

        static Model Ring(double inside) =>
            Model.Create(m =>
            {
                var stages = m.AddGroup("stage", 6, i => new Stage(1 - (i % 2)));
                var start = m.Add("start", () => new Cue([0.5]));
                m.Connect(stages.Out, i => stages[(i + 1) % 6].In, i => i % 2 == 0 ? inside : 0);
                m.Connect(start.Out, stages[0].In);
                m.Place(stages, (i, _) => i / 2);
                m.Place(start, _ => 0);
                m.Until = 20.75;
            });
    }

    [Fact]
    public void A_guard_raises_the_lookahead_as_the_run_goes()
    {
        var model = Model.Create(m =>
        {
            var filters = m.AddGroup("filter", 2, _ => new LinearSystem(1, 1, [1]));
            m.Connect(filters.Out, i => filters[1 - i].In);
            m.Place(filters, (i, _) => i);
            m.Until = 10.5;
        });
        var run = new RoundRobinScheduler(model, Protocol.NullMessage, 2, LookbackTests.Tune("nulls=push"))
        {
            IsCoordinatorAway = true,
        };
        for (int tick = 0; tick < 60; tick++)
        {
            run.Tick();
        }

        // The links declare no lookahead, and no round ends.
        Assert.Equal(40, run.Counters.Processed);
    }

    [Fact]
    public void Asking_on_the_critical_channel_takes_fewer_null_messages_than_pushing()
    {
        var model = new Phold
        {
            Components = 64,
            Population = 32,
            Lookahead = 0.5,
            Remote = 0.01,
        };
        long pushed = Nulls("push");
        long critical = Nulls("critical");
        Assert.True(critical < pushed / 2, $"{critical} against {pushed}");

        long Nulls(string manner) =>
            Runs.Seeded(
                model,
                Protocol.NullMessage,
                lps: 8,
                until: 20,
                tuning: LookbackTests.Tune($"nulls={manner}"),
                faults: new FaultInjection { MaxTurn = 16 }
            ).Execution.NullMessages;
    }

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_conservative_component_does_real_IO_once_and_in_order(Protocol protocol)
    {
        using StringWriter expected = new();
        using StringWriter actual = new();
        Runs.Sequential(Logged(expected));
        RunResult run = Runs.Seeded(Logged(actual), protocol, tuning: new Tuning { Window = 10 });
        Assert.Equal(expected.ToString(), actual.ToString());
        Assert.True(
            expected.ToString().Length > 1000
                && (
                    run.Execution.RolledBack > 0
                    || protocol is not (Protocol.TimeWarp or Protocol.Mixed or Protocol.Bsp)
                )
        );
    }

    [Fact]
    public void State_that_cannot_be_copied_is_named_as_the_reason_for_no_checkpoints() =>
        Assert.Contains("Scribe.paper", new ModelPlan(Logged(TextWriter.Null), new RunOptions()).Unsaveable);

    [Fact]
    public void In_mixed_mode_the_named_groups_never_roll_back()
    {
        var plan = new ModelPlan(new Cqn { Tandems = 4, Servers = 2 }, new RunOptions { Until = 100 });
        var scheduler = new SeededScheduler(
            plan,
            LookbackTests.Tune("conservative=switch window=5"),
            new FaultInjection { Scatter = true },
            1
        );
        Runs.AssertSameAnswer(SequentialRun.Run(plan), scheduler.Run(_ => (Protocol.Mixed, 3)));
        string[] undone =
        [
            .. scheduler
                .Processes.SelectMany(lp => lp.Engine.Components.Members)
                .Where(member => member.Undone > 0)
                .Select(member => member.Group.Name)
                .Distinct(),
        ];
        Assert.Equal(["server"], undone);
    }

    [Theory]
    [InlineData("conservative=swich", "'switch'")]
    [InlineData("state=swich:copy", "'switch'")]
    [InlineData("state=often", "periodic")]
    [InlineData("nulls=loud", "push, pull, critical, auto")]
    [InlineData("lazy=maybe", "on, off or auto")]
    public void A_wrong_setting_says_what_to_write(string setting, string advice) =>
        Assert.Contains(
            advice,
            Assert
                .Throws<ModelException>(() =>
                    Runs.Seeded(new Cqn(), Protocol.Mixed, tuning: LookbackTests.Tune(setting))
                )
                .Message
        );

    private static long EventsWithNoCoordinator(Model model, string nulls)
    {
        var run = new RoundRobinScheduler(model, Protocol.NullMessage, 3, LookbackTests.Tune($"nulls={nulls}"))
        {
            IsCoordinatorAway = true,
        };
        for (int tick = 0; tick < 100; tick++)
        {
            run.Tick();
        }

        return run.Counters.Processed;
    }

    private static Model Logged(TextWriter paper) =>
        Model.Create(m =>
        {
            var sources = m.AddGroup("source", 3, i => new Cue(Cue.Every(0.3 + (0.17 * i), 100)));
            var mixers = m.AddGroup("mixer", 2, _ => new Mixer());
            var scribe = m.Add("scribe", () => new Scribe(paper));
            m.Connect(sources.Out, _ => mixers[0].In);
            m.Connect(mixers.Out, i => i == 0 ? mixers[1].In : scribe.In);
            m.Place(sources, (i, lps) => i % lps);
            m.Place(mixers, (i, lps) => i % lps);
        });

    internal sealed partial class Mixer : Component
    {
        private long mix;

        [Outport]
        private partial Outport<long> Out { get; }

        [Inport]
        private void In(long number)
        {
            mix = ((31 * mix) + number) % 1_000_003;
            Out.Send(mix, 0.25);
        }
    }

    [Conservative]
    internal sealed partial class Scribe(TextWriter paper) : Component
    {
        [Inport]
        private void In(long number) => paper.WriteLine(number);
    }
}
