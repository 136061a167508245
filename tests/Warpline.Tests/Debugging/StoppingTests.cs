using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Debugging;

public partial class StoppingTests
{
    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_stop_gives_the_same_end_and_log_through_crashes(Protocol protocol)
    {
        ModelPlan Plan() => new(new Relay { StopAt = 30 }, new RunOptions { Log = SimLogLevel.Info });
        RunResult expected = SequentialRun.Run(Plan());
        Assert.Equal((30, "enough"), (expected.StoppedAt, expected.StopReason));
        Assert.Equal(expected.Events, expected.Outputs["log.txt"].Count(c => c == '\n'));
        Assert.Equal((4, 30), (expected.Statistics["runner.final"].Count, expected.Statistics["runner.final"].Max));

        var faults = new FaultInjection
        {
            Reorder = 0.1,
            Checkpoint = 0.05,
            Crash = 0.02,
            MaxCrashes = 2,
        };
        for (ulong schedule = 1; schedule <= 5; schedule++)
        {
            Runs.AssertSameAnswer(
                expected,
                new SeededScheduler(Plan(), new Tuning(), faults, schedule).Run(_ => (protocol, 4))
            );
        }
    }

    [Theory]
    [InlineData(true, null)]
    [InlineData(false, 50.0)]
    public void A_straggler_cancels_a_stop_and_of_two_at_once_the_first_counts(bool reprieves, double? stoppedAt)
    {
        var model = Model.Create(model =>
        {
            var slow = model.Add("slow", () => new Slow(reprieves));
            var judges = model.AddGroup("judge", 2, _ => new Judge());
            model.Connect(slow.Out, judges[0].Reprieve);
            model.Connect(slow.Out, judges[1].Reprieve);
        });
        RunResult expected = Runs.Sequential(model, until: 100);
        Assert.Equal(stoppedAt, expected.StoppedAt);
        Assert.Equal(reprieves ? 0 : 1, expected.Statistics["judge.stops"].Count);
        long stragglers = 0;
        for (ulong schedule = 1; schedule <= 10; schedule++)
        {
            foreach (Protocol protocol in Runs.Parallel)
            {
                RunResult actual = Runs.Seeded(model, protocol, lps: 3, until: 100, schedule: schedule);
                Runs.AssertSameAnswer(expected, actual);
                stragglers += actual.Execution.Stragglers;
            }
        }

        Assert.True(!reprieves || stragglers > 0);
    }

    [Fact]
    public void A_rule_stops_at_the_event_that_makes_it_hold()
    {
        RunResult result = SequentialRun.Run(
            new ModelPlan(new Relay(), new RunOptions { StopWhen = "runner.passed >= 7" })
        );
        Assert.Equal((2, 7), (result.StoppedAt, result.Statistics["runner.passed"].Count));
    }

    internal sealed partial class Slow(bool reprieves) : Component
    {
        [Outport]
        private partial Outport<Signal> Out { get; }

        protected override void Start() => TickTimer.Set(0.125);

        [Timer]
        private void Tick()
        {
            if (Now < 49)
            {
                TickTimer.Set(0.125);
            }
            else if (reprieves)
            {
                Out.Send(default);
            }
        }
    }

    internal sealed partial class Judge : Component
    {
        private bool isReprieved;

        [Statistic]
        private partial Counter Stops { get; }

        protected override void Start() => DecideTimer.Set(50);

        [Inport]
        private void Reprieve() => isReprieved = true;

        [Timer]
        private void Decide()
        {
            if (!isReprieved)
            {
                Stops.Add();
                StopRun($"judge {Index}");
            }
        }
    }
}
