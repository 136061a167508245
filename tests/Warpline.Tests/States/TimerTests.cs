using Warpline.Events;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.States;

/// <summary>Timers and retractions in the ways that people really use them.</summary>
public partial class TimerTests
{
    [Fact]
    public void Tied_timers_fire_in_order_of_index_from_the_most_negative() =>
        Assert.Equal(
            "value\n-2\n-1\n0\n1\n2\n",
            Runs.Sequential(Model.Create(model => model.Add("ties", () => new Ties()))).Outputs["fired.csv"]
        );

    [Fact]
    public void Setting_a_timer_again_to_its_deadline_queues_nothing()
    {
        var stepper = new LpStepper(
            new ModelPlan(
                Model.Create(model => model.Add("flusher", () => new Flusher(sameValue: true))),
                new RunOptions()
            )
        );
        stepper.Engine.Start();
        Assert.Equal(1, stepper.Engine.Pending.Count);
    }

    [Fact]
    public void All_the_cancelled_settings_of_one_deadline_are_annihilated_in_one_pass()
    {
        var stepper = new LpStepper(
            new ModelPlan(
                Model.Create(model => model.Add("flusher", () => new Flusher(sameValue: false))),
                new RunOptions()
            )
        );
        stepper.Engine.Start();
        CommitAll policy = default;
        stepper.Engine.Loop.Run(ref policy, Stamp.Never, maxEvents: 2);
        Assert.Equal((0, 1), (stepper.Engine.Pending.Count, stepper.Engine.Counters.Processed));
        Assert.Equal(
            $"{Flusher.Settings}\n",
            Warpline.Statistics.RowBlock.TextOf(stepper.Engine.Rows.Take(Stamp.Never))
        );
    }

    [Fact]
    public void A_simulator_that_saves_itself_keeps_its_timers_through_a_checkpoint()
    {
        Model model = Model.Create(model => model.Add("wrapped", () => new Wrapped()));
        var first = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = 1200 }),
            new Tuning(),
            new FaultInjection(),
            seed: 1
        );
        first.Run(_ => (Protocol.Window, 1));
        RunResult resumed = first
            .Extend(new ModelPlan(model, new RunOptions { Until = 3000 }))
            .Run(_ => (Protocol.Window, 1));
        Runs.AssertSameAnswer(Runs.Sequential(model, until: 3000), resumed);
        Assert.Equal(0, resumed.Statistics["wrapped.alarms"].Count);
    }

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_message_that_is_retracted_many_times_is_reported_as_in_order(Protocol protocol)
    {
        Model model = ToDesk(() => new Forgetful());
        Failure expected = Assert.Throws<SimulationException>(() => Runs.Sequential(model, until: 20)).Failure;
        Assert.Contains("retracted the same message twice", expected.Message);
        Assert.All([1UL, 2UL, 3UL], schedule =>
            Assert.Equal(
                expected,
                Assert
                    .Throws<SimulationException>(() =>
                        Runs.Seeded(model, protocol, lps: 2, until: 20, schedule: schedule)
                    )
                    .Failure
            )
        );
    }

    [Fact]
    public void A_guard_need_not_allow_for_retractions() =>
        Runs.AssertOneAnswer(ToDesk(() => new Booker()), until: 2000, lps: 2);

    private static Model ToDesk(Func<Sender> create) =>
        Model.Create(model => model.Connect(model.Add("sender", create).Out, model.Add("desk", () => new Desk()).In));

    internal sealed partial class Ties : Component
    {
        [Output("fired.csv")]
        private partial Output<int> Fired { get; }

        protected override void Start() => Array.ForEach([0, 2, -1, 1, -2], index => RingTimer[index].Set(1));

        [Timer(Indexed = true)]
        private void Ring(int index) => Fired.Write(index);
    }

    internal sealed partial class Flusher(bool sameValue) : Component
    {
        public const int Settings = 500;

        [Output("flushed.csv")]
        private partial Output<int> Flushed { get; }

        protected override void Start()
        {
            for (int i = 1; i <= Settings; i++)
            {
                FlushTimer.SetAt(1, sameValue ? 0 : i);
            }
        }

        [Timer]
        private void Flush(int value) => Flushed.Write(value);
    }

    /// <summary>Its alarm is always put off before it is due.</summary>
    internal sealed partial class Wrapped : AutonomousComponent
    {
        private int ticks;

        [Statistic]
        private partial Counter Alarms { get; }

        protected override double NextEventTime => ticks + 1;

        protected override void AdvanceTo(double time)
        {
            for (; ticks + 1 <= time; ticks++)
            {
                if (ticks % 400 == 0)
                {
                    AlarmTimer.Set(450);
                }
            }
        }

        protected override byte[] Save() => BitConverter.GetBytes(ticks);

        protected override void Restore(ReadOnlySpan<byte> state) => ticks = BitConverter.ToInt32(state);

        [Timer]
        private void Alarm() => Alarms.Add();
    }

    internal abstract partial class Sender : Component
    {
        [Outport]
        protected partial Outport<List<int>> Out { get; }
    }

    internal sealed partial class Forgetful : Sender
    {
        private Sent<List<int>> sent;

        protected override void Start()
        {
            sent = Out.SendRetractable([1], 10);
            RegretTimer.Set(1);
        }

        [Timer]
        private void Regret()
        {
            Sent<List<int>> copy = sent;
            Out.Retract(ref copy);
            RegretTimer.Set(1);
        }
    }

    internal sealed partial class Booker : Sender
    {
        private Sent<List<int>> latest;

        protected override void Start() => BookTimer.Set(20);

        protected override double Guard(double quietUntil) => BookTimer.Due + 10;

        [Timer]
        private void Book()
        {
            List<int> booking = [1];
            latest = Out.SendRetractable(booking, 10);
            booking.Clear();
            RegretTimer.Set(5);
            BookTimer.Set(20);
        }

        [Timer]
        private void Regret() => _ = Random.Chance(0.5) && Out.Retract(ref latest);
    }

    internal sealed partial class Desk : Component
    {
        [Statistic]
        private partial Counter Bookings { get; }

        [Inport]
        private void In(List<int> booking) => Bookings.Add(booking[0]);
    }
}
