using Warpline.Events;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Tests.Protocols;

namespace Warpline.Tests.Traps;

/// <summary>Models that have exhausted other simulators' memory.</summary>
public partial class MemoryTraps
{
    private const long Budget = 1 << 20;

    public static TheoryData<Protocol> Protocols => Runs.Protocols;

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_timeout_reset_a_million_times_takes_flat_memory(Protocol protocol)
    {
        // The budget is left ample: it is annihilation that must keep the 128 MB of resets and cancellations small.
        Model model = Model.Create(model => model.AddGroup("watchdog", 2, _ => new Watchdog()));
        RunResult result = Run(model, protocol, new Tuning { FixedHistory = 64 }, out long peak);
        Assert.Equal(
            (1_000_000, 2),
            (result.Statistics["watchdog.resets"].Count, result.Statistics["watchdog.barks"].Count)
        );
        Assert.InRange(peak, 1, 4 * Budget);
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_fast_producer_and_a_slow_consumer_stay_within_the_budget(Protocol protocol)
    {
        Model model = Model.Create(model =>
        {
            var producer = model.Add("producer", () => new Producer());
            var consumer = model.Add("consumer", () => new Consumer());
            model.Connect(producer.Out, consumer.In, lookahead: 1);
            model.Place(producer, _ => 0);
            model.Place(consumer, lps => lps - 1);
        });
        RunResult result = Run(model, protocol, new Tuning { Memory = Budget, Window = 1e9 }, out long peak);

        // The messages take 6 MB in all. An LP notices the budget only after its turn, and each reports its own use in
        // steps of 16 kB.
        Assert.Equal(100_000, result.Statistics["consumer.consumed"].Count);
        Assert.InRange(peak, 1, Budget + (64 * Producer.Burst * 2 * Event.Size) + (2 * (16 << 10)));
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void An_exploding_population_fails_at_the_budget(Protocol protocol)
    {
        Model model = Model.Create(model =>
        {
            var cells = model.AddGroup("cell", 4, _ => new Cell());
            model.ConnectIndexed(cells.Out, cells.Divide, lookahead: 1);
        });
        string message = Assert
            .Throws<SimulationException>(() => Run(model, protocol, new Tuning { Memory = Budget }, out _))
            .Message;
        Assert.Contains("more than the memory budget of 1 MB", message);
        Assert.Contains("--tune memory=", message);
    }

    [Theory]
    [InlineData(Protocol.TimeWarp)]
    [InlineData(Protocol.NullMessage)]
    public void Bursts_that_fit_the_budget_one_at_a_time_are_not_committed_early_together(Protocol protocol)
    {
        Model model = Model.Create(model =>
            model.Place(model.AddGroup("burst", 2, i => new Burst(1 + (10 * i))), (i, _) => i)
        );
        Assert.Equal(
            2 * (Burst.Waves * (Burst.Timers + 1)),
            Run(model, protocol, new Tuning { Memory = Budget }, out _).Events
        );
    }

    [Fact]
    public void An_event_run_far_ahead_does_not_make_hybrid_slow()
    {
        Model model = Model.Create(model =>
        {
            var source = model.Add("source", () => new Cue(Cue.Every(1, 2000), delay: 100));
            var boundary = model.Add("boundary", () => new Cue([1e6]));
            model.Connect(source.Out, boundary.In, lookahead: 100);
            model.Place(source, _ => 0);
            model.Place(boundary, _ => 1);
        });
        var run = new RoundRobinScheduler(
            model,
            Protocol.Hybrid,
            2,
            new Tuning { FixedHistory = 64, Lookahead = false }
        )
        {
            Turn = 100,
        };
        Assert.InRange(run.Run(), 1, 200);
    }

    private static RunResult Run(Model model, Protocol protocol, Tuning tuning, out long peak)
    {
        long most = 0;
        var scheduler = new SeededScheduler(
            new ModelPlan(model, new RunOptions()),
            tuning,
            new FaultInjection(),
            seed: 1
        )
        {
            Watch = watched =>
                most = Math.Max(
                    most,
                    watched.Processes.Sum(lp =>
                        ((long)lp.Engine.Pending.Queue.Count * Event.Size) + lp.Engine.History.Bytes
                    )
                ),
        };
        RunResult result = scheduler.Run(_ => (protocol, 2));
        peak = most;
        return result;
    }

    /// <summary>Fills two thirds of the budget with events, which are gone two units later.</summary>
    internal sealed partial class Burst(double start) : Component
    {
        public const int Waves = 1100;
        public const int Timers = 10;

        private int waves;

        protected override void Start() => WaveTimer.SetAt(start);

        [Timer]
        private void Wave()
        {
            for (int i = 0; i < Timers; i++)
            {
                DropTimer[(waves * Timers) + i].Set(1);
            }

            if (++waves < Waves)
            {
                WaveTimer.Set(0.5 / Waves);
            }
        }

        [Timer(Indexed = true)]
        private void Drop(int index) => _ = Now;
    }

    internal sealed partial class Watchdog : Component
    {
        [Statistic]
        private partial Counter Resets { get; }

        [Statistic]
        private partial Counter Barks { get; }

        protected override void Start() => KickTimer.Set(1);

        [Timer]
        private void Kick()
        {
            for (int i = 0; i < 100; i++)
            {
                BarkTimer.Set(1e6 + i);
            }

            Resets.Add(100);
            if (Now < 5000)
            {
                KickTimer.Set(1);
            }
        }

        [Timer]
        private void Bark() => Barks.Add();
    }

    internal sealed partial class Producer : Component
    {
        public const int Burst = 50;

        [Outport]
        private partial Outport<int> Out { get; }

        protected override void Start() => ProduceTimer.Set(1);

        [Timer]
        private void Produce()
        {
            for (int i = 0; i < Burst; i++)
            {
                Out.Send(i, 1);
            }

            if (Now < 2000)
            {
                ProduceTimer.Set(1);
            }
        }
    }

    internal sealed partial class Consumer : Component
    {
        [Statistic]
        private partial Counter Consumed { get; }

        [Inport]
        private void In(int _) => Consumed.Add();
    }

    internal sealed partial class Cell : Component
    {
        [Outport]
        private partial OutportArray<Signal> Out { get; }

        protected override void Start() => Divide();

        [Inport]
        private void Divide()
        {
            for (int i = 0; i < 2; i++)
            {
                Out[Random.Next(Out.Count)].Send(default, 1 + Random.Next(2));
            }
        }
    }
}
