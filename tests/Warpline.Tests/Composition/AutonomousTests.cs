using Warpline.Checking;
using Warpline.Library;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Composition;

public partial class AutonomousTests
{
    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void A_wrapped_simulator_gives_one_answer_through_checkpoints_and_crashes(Protocol protocol)
    {
        RunResult expected = Runs.Sequential(Farm(), until: 60);
        RunResult actual = Runs.Seeded(
            Farm(),
            protocol,
            until: 60,
            faults: new FaultInjection
            {
                Scatter = true,
                Reorder = 0.1,
                Checkpoint = 0.05,
                Crash = 0.03,
                MaxCrashes = 6,
                MaxTurn = 8,
            }
        );
        Runs.AssertSameAnswer(expected, actual);
        Assert.InRange(expected.Statistics["mice.born"].Count, 100, 10_000);
        Assert.InRange(actual.Execution.Recoveries, 2, 6);
    }

    [Fact]
    public void The_check_passes_a_wrapped_simulator_and_finds_one_that_does_not_repeat()
    {
        Assert.All(ModelCheck.Run(new ModelPlan(Farm(), new RunOptions { Until = 20 })), result =>
            Assert.Null(result.Finding)
        );
        int seed = 0;
        Assert.NotNull(ModelCheck.Run(new ModelPlan(Farm(() => seed++), new RunOptions { Until = 20 })).Last().Finding);
    }

    [Fact]
    public void A_simulator_that_saves_itself_keeps_its_checkpoints_small()
    {
        Model model = Model.Create(model =>
        {
            var source = model.Add("source", () => new Source(Distribution.Exponential(1)));
            var meter = model.Add("meter", () => new Meter());
            model.Connect(source.Out, meter.In);
        });
        int largest = 0;
        var scheduler = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = 6000 }),
            new Tuning(),
            new FaultInjection
            {
                Checkpoint = 0.2,
                Crash = 0.01,
                MaxCrashes = 10,
            },
            1
        );
        RunResult actual = scheduler.Run(_ => (Protocol.Sequential, 1));
        foreach (Checkpoints.CheckpointPart part in Checkpoints.CheckpointPart.Capture(scheduler.Processes[0].Engine))
        {
            largest = Math.Max(largest, part.Bytes.Length);
        }

        Runs.AssertSameAnswer(Runs.Sequential(model, 6000), actual);
        Assert.InRange(actual.Execution.Recoveries, 3, 10);
        Assert.InRange(largest, 1, 1100 * 64);
    }

    [Fact]
    public void A_simulator_that_does_not_advance_is_named() =>
        Assert.Contains(
            "AdvanceTo must run every event",
            Assert
                .Throws<SimulationException>(() =>
                    Runs.Sequential(Model.Create(model => model.Add("stuck", () => new Stuck())))
                )
                .Message
        );

    private static Model Farm(Func<int>? seed = null) =>
        Model.Create(model =>
        {
            var mice = model.AddGroup("mice", 2, i => new Mice(seed?.Invoke() ?? i));
            var ticks = model.AddGroup("ticks", 2, _ => new Ticks());
            var roads = model.AddGroup("road", 2, _ => new Delay<string>(Distribution.Exponential(1)));
            model.Connect(mice.Bite, i => ticks[i].Bite);
            model.Connect(mice.Leave, i => roads[i].In);
            model.Connect(roads.Out, i => mice[1 - i].Arrive);
        });

    /// <summary>
    /// A simulator as people have them: closures in a priority queue, a dictionary and System.Random.
    /// </summary>
    internal sealed class Legacy(int seed)
    {
        public PriorityQueue<Action, double> Agenda { get; } = new();

        public Dictionary<string, int> Census { get; } = [];

        public Random Dice { get; } = new(seed);

        public double Clock { get; private set; }

        public void After(double delay, Action action) => Agenda.Enqueue(action, Clock + delay);

        public void RunUntil(double time)
        {
            while (Agenda.TryPeek(out Action? action, out double due) && due <= time)
            {
                Clock = due;
                _ = Agenda.Dequeue();
                action();
            }

            Clock = time;
        }
    }

    internal sealed partial class Mice(int seed) : AutonomousComponent
    {
        private readonly Legacy world = new(seed);

        protected override double NextEventTime =>
            world.Agenda.TryPeek(out _, out double due) ? due : double.PositiveInfinity;

        [Outport]
        private partial Outport<string> Leave { get; }

        [Outport]
        private partial Caller<int, int> Bite { get; }

        [Statistic]
        private partial Counter Born { get; }

        protected override void Start() => Breed();

        protected override void AdvanceTo(double time) => world.RunUntil(time);

        [Inport]
        private void Arrive(string mouse)
        {
            int seen = world.Census.GetValueOrDefault(mouse) + 1;
            world.Census[mouse] = seen;
            if (Random.Chance(0.6))
            {
                world.After(world.Dice.Next(3), () => Leave.Send($"{(mouse.Length + seen + Bite.Call(seen)) % 40}"));
            }
        }

        private void Breed() => world.After(world.Dice.NextDouble(), () =>
            {
                Born.Add();
                Leave.Send($"{Bite.Call(world.Census.Count) + Random.Next(9)}");
                Breed();
            });
    }

    internal sealed partial class Ticks : Component
    {
        private int density;

        [Inport]
        private int Bite(int place) => density = ((7 * density) + place + 1) % 101;
    }

    internal sealed partial class Meter : AutonomousComponent
    {
        private double next = 10;
        private double sum;

        protected override double NextEventTime => next;

        [Statistic]
        private partial Tally Readings { get; }

        protected override void AdvanceTo(double time)
        {
            for (; next <= time; next += 10)
            {
                Readings.Record(sum);
            }
        }

        protected override byte[] Save() => [.. BitConverter.GetBytes(next), .. BitConverter.GetBytes(sum)];

        protected override void Restore(ReadOnlySpan<byte> state)
        {
            next = BitConverter.ToDouble(state);
            sum = BitConverter.ToDouble(state[8..]);
        }

        [Inport]
        private void In(Job job) => sum += job.Created;
    }

    internal sealed class Stuck : AutonomousComponent
    {
        protected override double NextEventTime => 3;

        protected override void AdvanceTo(double time) { }
    }
}
