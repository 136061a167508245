using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Traps;

/// <summary>Faults at the edges of a run: its start, its warm-up, its end, and the limits of a delay.</summary>
public partial class BoundaryTraps
{
    public static TheoryData<Protocol> Protocols => Runs.Protocols;

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_delay_that_is_not_allowed_is_named_with_its_component_and_time(Protocol protocol)
    {
        foreach (
            (double delay, string shown) in new[]
            {
                (-1.5, "-1.5 is not allowed"),
                (double.NaN, "NaN is not allowed"),
                (double.PositiveInfinity, "Infinity is not allowed"),
                (0.25, "0.25 on Out is below"),
            }
        )
        {
            Failure failure = Assert
                .Throws<SimulationException>(() => Runs.Seeded(Line(stay: 1, delay), protocol, until: 10))
                .Failure;
            Assert.Equal(("feeder[0]", 1, "Feed"), (failure.Component, failure.Time, failure.Port));
            Assert.Contains($"The delay {shown}", failure.Message);
        }
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Events_at_until_do_not_run_until_the_run_is_resumed(Protocol protocol)
    {
        Model model = Line(stay: 2.5);
        var first = new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = 10 }),
            new Tuning(),
            new FaultInjection { Scatter = true },
            seed: 1
        );
        Assert.Equal(3 * 9, first.Run(_ => (protocol, 3)).Statistics["feeder.fed"].Count);

        RunResult resumed = first.Extend(new ModelPlan(model, new RunOptions { Until = 20 })).Run(_ => (protocol, 2));
        Assert.Equal(3 * 19, resumed.Statistics["feeder.fed"].Count);
        Runs.AssertSameAnswer(Runs.Sequential(model, until: 20), resumed);
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Levels_close_at_an_until_that_falls_inside_a_window(Protocol protocol)
    {
        // The room holds 3 jobs from time 2, and 6 from time 3.
        Summary level = Runs.Seeded(Line(stay: 100), protocol, until: 3.25).Statistics["room.jobs"];
        Assert.Equal(((3 * 1) + (6 * 0.25)) / 3.25, level.Mean, 1e-12);
        Assert.Equal((0, 6, 6), (level.Min, level.Max, level.Last));
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void A_run_ends_at_once_when_its_queues_drain(Protocol protocol)
    {
        RunResult result = Runs.Seeded(Line(stay: 1, jobs: 2), protocol, until: 1e15);
        Assert.Equal(3 * 2 * 3, result.Events);
        Assert.InRange(
            result.Execution.GvtRounds + result.Execution.Supersteps + result.Execution.NullMessages,
            1,
            2000
        );
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Jobs_in_a_queue_carry_over_the_warm_up(Protocol protocol)
    {
        // Six jobs come before the warm-up ends at 5. Three leave at 12, and three at 13.
        IReadOnlyDictionary<string, Summary> statistics = Runs.Seeded(
            Line(stay: 10, jobs: 2),
            protocol,
            until: 15,
            warmup: 5
        ).Statistics;
        Assert.Equal((0, 6), (statistics["feeder.fed"].Count, statistics["room.left"].Count));
        Assert.Equal(((6 * 7) + (3 * 1)) / 10.0, statistics["room.jobs"].Mean, 1e-12);
        Assert.Equal((0, 6), (statistics["room.jobs"].Min, statistics["room.jobs"].Max));
    }

    [Theory]
    [MemberData(nameof(Protocols))]
    public void An_outport_that_is_not_connected_is_named_before_the_run(Protocol protocol)
    {
        Model model = Model.Create(model => model.AddGroup("feeder", 2, _ => new Feeder(1, 1)));
        Assert.StartsWith(
            "The outport feeder[0].Out is not connected.",
            Assert.Throws<ModelException>(() => Runs.Seeded(model, protocol)).Message
        );
    }

    [Fact]
    public void A_misspelt_parameter_is_named_with_the_nearest_match() =>
        Assert.Equal(
            "The model mm1 has no parameter 'arival-mean'. Did you mean 'arrival-mean'?",
            Assert
                .Throws<ModelException>(() =>
                    new Mm1().Apply([new Setting("arival-mean", "2")], (_, name) => new InputFile(name, ""))
                )
                .Message
        );

    /// <summary>Three feeders each send a job at every whole time to one room, where it stays a while.</summary>
    private static Model Line(double stay, double delay = 1, int jobs = int.MaxValue) =>
        Model.Create(model =>
        {
            var feeders = model.AddGroup("feeder", 3, _ => new Feeder(delay, jobs));
            var room = model.Add("room", () => new Room(stay));
            model.Connect(feeders.Out, _ => room.Enter, lookahead: 1);
            model.Place(feeders, (i, lps) => i % lps);
        });

    internal sealed partial class Feeder(double delay, int jobs) : Component
    {
        [Outport]
        private partial Outport<Signal> Out { get; }

        [Statistic]
        private partial Counter Fed { get; }

        protected override void Start() => FeedTimer.Set(1);

        [Timer]
        private void Feed()
        {
            Fed.Add();
            Out.Send(default, delay);
            if (--jobs > 0)
            {
                FeedTimer.Set(1);
            }
        }
    }

    internal sealed partial class Room(double stay) : Component
    {
        private int entered;

        [Statistic]
        private partial Level Jobs { get; }

        [Statistic]
        private partial Counter Left { get; }

        [Output("left.csv")]
        private partial Output<int> Log { get; }

        [Inport]
        private void Enter()
        {
            LeaveTimer[entered++].Set(stay);
            Jobs.Set(LeaveTimer.Count);
        }

        [Timer(Indexed = true)]
        private void Leave(int job)
        {
            Left.Add();
            Log.Write(job);
            Jobs.Set(LeaveTimer.Count);
        }
    }
}
