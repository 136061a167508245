using System.Runtime.CompilerServices;
using Warpline.Models;
using Warpline.Testing;

namespace Warpline.Tests.Traps;

/// <summary>Faults of order and rollback that users of other simulators have met.</summary>
public partial class OrderTraps
{
    public static TheoryData<Protocol> Protocols => Runs.Protocols;

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Whole_number_times_give_one_fingerprint_on_any_number_of_lps(Protocol protocol)
    {
        var model = new Phold
        {
            Components = 12,
            Population = 4,
            Lookahead = 0,
            Remote = 0.8,
            Ties = true,
        };
        RunResult expected = Runs.Sequential(model, until: 20);
        Assert.True(expected.Events > 20 * 20, "Most events must tie.");
        foreach (int? lps in new int?[] { 1, 2, 7, null })
        {
            Runs.AssertSameAnswer(expected, Runs.Seeded(model, protocol, lps, until: 20));
        }
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Causes_precede_effects_along_a_zero_delay_chain(Protocol protocol)
    {
        RunResult result = Runs.Seeded(Chain(hops: 10_000), protocol);
        Assert.Equal(
            "value\n" + string.Concat(Enumerable.Range(1, 10_000).Select(hop => $"{hop}\n")),
            result.Outputs["hops.csv"]
        );
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_zero_delay_loop_fails_and_names_its_components(Protocol protocol)
    {
        Failure failure = Assert
            .Throws<SimulationException>(() => Runs.Seeded(Chain(hops: int.MaxValue, limit: 1000), protocol))
            .Failure;
        Assert.Equal(1, failure.Time);
        Assert.Contains("zero-delay loop through hop[0], hop[1], hop[2] has", failure.Message);
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void An_exception_in_a_state_that_a_straggler_corrects_does_not_fail_the_run(Protocol protocol) =>
        Assert.Equal(
            1,
            RunWithStraggler(protocol, premature => new Thrower(premature)).Statistics["victim.done"].Count
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_timer_whose_cancellation_is_rolled_back_fires_once(Protocol protocol) =>
        Assert.Equal(
            1,
            RunWithStraggler(protocol, premature => new Canceller(premature)).Statistics["victim.done"].Count
        );

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_private_field_of_a_base_class_is_rolled_back_and_checkpointed(Protocol protocol)
    {
        var faults = new FaultInjection { Checkpoint = 0.02, Crash = 0.01 };
        RunResult result = RunWithStraggler(protocol, premature => new Heir(premature), faults);
        Assert.Equal(111, result.Statistics["victim.done"].Count);
        Assert.True(result.Execution is { Checkpoints: > 0, Recoveries: > 0 }, result.Execution.ToString());
    }

    private static Model Chain(int hops, int limit = 100_000) =>
        Model.Create(model =>
        {
            var ring = model.AddGroup("hop", 3, _ => new Hop(hops));
            model.Connect(ring.Out, i => ring[(i + 1) % 3].In);
            model.Place(ring, (i, lps) => i % lps);
            model.MaxZeroDelayChain = limit;
        });

    /// <summary>
    /// Runs a victim whose message for time 1 comes from a busy LP, so that Time Warp runs its event at time 2 too
    /// soon.
    /// </summary>
    private static RunResult RunWithStraggler<T>(
        Protocol protocol,
        Func<StrongBox<int>, T> create,
        FaultInjection? faults = null
    )
        where T : Victim
    {
        var premature = new StrongBox<int>();
        Model description = Model.Create(model =>
        {
            var laggard = model.Add("laggard", () => new Laggard());
            var victim = model.Add("victim", () => create(premature));
            model.Connect(laggard.Out, victim.Warn);
            model.Place(laggard, _ => 0);
            model.Place(victim, lps => lps - 1);
        });
        RunResult result = Runs.Seeded(
            description,
            protocol,
            lps: 2,
            tuning: new Tuning { Window = 100 },
            faults: (faults ?? new FaultInjection()) with
            {
                MaxTurn = 4,
            }
        );
        if (protocol == Protocol.TimeWarp)
        {
            Assert.NotEqual(0, premature.Value);
        }

        Runs.AssertSameAnswer(Runs.Sequential(description), result);
        return result;
    }

    internal sealed partial class Hop(int hops) : Component
    {
        [Outport]
        private partial Outport<int> Out { get; }

        [Output("hops.csv")]
        private partial Output<int> Hops { get; }

        protected override void Start()
        {
            if (Index == 0)
            {
                Out.Send(1, 1);
            }
        }

        [Inport]
        private void In(int hop)
        {
            Hops.Write(hop);
            if (hop < hops)
            {
                Out.Send(hop + 1, 0, Random.Next(201) - 100);
            }
        }
    }

    internal sealed partial class Laggard : Component
    {
        [Outport]
        private partial Outport<Signal> Out { get; }

        protected override void Start() => WorkTimer.Set(0);

        [Timer]
        private void Work()
        {
            if (Now < 1)
            {
                WorkTimer.Set(1.0 / 1024);
            }
            else
            {
                Out.Send(default);
            }
        }
    }

    internal abstract partial class Victim([Constant] StrongBox<int> premature) : Component
    {
        private bool warned;
        private int account = 1;

        [Statistic]
        protected partial Counter Done { get; }

        protected override void Start() => ActTimer.Set(2);

        protected abstract void Act(bool warned);

        protected int Deposit(int amount) => account += amount;

        [Inport]
        private void Warn()
        {
            warned = true;
            Deposit(10);
        }

        [Timer]
        private void Act()
        {
            if (!warned)
            {
                premature.Value++;
            }

            Act(warned);
        }
    }

    internal sealed class Thrower(StrongBox<int> premature) : Victim(premature)
    {
        protected override void Act(bool warned) =>
            Done.Add(warned ? 1 : throw new InvalidOperationException("Too soon."));
    }

    internal sealed partial class Canceller(StrongBox<int> premature) : Victim(premature)
    {
        protected override void Start()
        {
            base.Start();
            AlarmTimer.Set(3);
        }

        protected override void Act(bool warned)
        {
            if (!warned)
            {
                AlarmTimer.Cancel();
            }
        }

        [Timer]
        private void Alarm() => Done.Add();
    }

    internal sealed class Heir(StrongBox<int> premature) : Victim(premature)
    {
        protected override void Act(bool warned) => Done.Add(Deposit(100));
    }
}
