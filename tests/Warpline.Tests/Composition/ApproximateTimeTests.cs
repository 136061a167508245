using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Composition;

public partial class ApproximateTimeTests
{
    [Fact]
    public void By_default_a_message_takes_the_start_of_its_interval() =>
        Assert.Equal(
            SequentialRun.Run(Plan(false, slack: 0, reach: null)).Fingerprint,
            SequentialRun.Run(Plan(false)).Fingerprint
        );

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void The_time_that_is_picked_lies_in_the_interval_and_is_the_same_under_every_protocol(Protocol protocol)
    {
        RunResult expected = SequentialRun.Run(Plan(true));
        Runs.AssertSameAnswer(expected, Run(Plan(true), protocol));
        Assert.Equal(0, expected.Statistics["tank.late"].Min, 1e-9);
        Assert.InRange(expected.Statistics["tank.late"].Max, 0.4, 0.5 + 1e-9);
    }

    [Fact]
    public void With_no_reach_declared_a_message_takes_the_end_of_its_interval() =>
        Assert.Equal(0.5, SequentialRun.Run(Plan(true, reach: null)).Statistics["tank.late"].Min, 1e-9);

    [Fact]
    public void A_scenario_can_turn_it_on() =>
        Assert.True(Models.Scenarios.Plan("model = mm1\napproximate-time = on").Options.ApproximateTime);

    [Fact]
    public void It_widens_the_window()
    {
        RunResult exact = Run(Plan(false), Protocol.Window);
        RunResult loose = Run(Plan(true), Protocol.Window);
        Assert.InRange(
            loose.Events / loose.Execution.GvtRounds,
            10 * Math.Max(1, exact.Events / exact.Execution.GvtRounds),
            long.MaxValue
        );
    }

    [Theory]
    [InlineData(0.1, "short of the outport's declared reach of 0.5")]
    [InlineData(-0.1, "the earlier first")]
    [InlineData(double.NaN, "the earlier first")]
    public void A_wrong_interval_fails_whether_or_not_time_is_approximate(double slack, string message) =>
        Assert.All([false, true], on =>
            Assert.Contains(
                message,
                Assert.Throws<SimulationException>(() => SequentialRun.Run(Plan(on, slack))).Message
            )
        );

    private static RunResult Run(ModelPlan plan, Protocol protocol) =>
        new SeededScheduler(plan, new Tuning(), new FaultInjection { Reorder = 0.1 }, 1).Run(_ => (protocol, 3));

    private static ModelPlan Plan(bool approximate, double slack = 0.5, double? reach = 0.5) =>
        new(
            Model.Create(model =>
            {
                var tanks = model.AddGroup("tank", 60, _ => new Tank(slack));
                model.ConnectIndexed(tanks.Drive, tanks.Arrive);
                if (reach is { } ahead)
                {
                    model.Reach(tanks.Drive, ahead);
                }
            }),
            new RunOptions { Until = 15, ApproximateTime = approximate }
        );

    internal sealed partial class Tank(double slack) : Component
    {
        [Outport]
        private partial OutportArray<double> Drive { get; }

        [Statistic]
        private partial Tally Late { get; }

        protected override void Start() => Go();

        [Inport]
        private void Arrive(double due)
        {
            Late.Record(Now - due);
            Go();
        }

        private void Go()
        {
            double time = Random.Exponential(1);
            Drive[Random.Next(Drive.Count)].SendWithin(Now + time, time, time + slack);
        }
    }
}
