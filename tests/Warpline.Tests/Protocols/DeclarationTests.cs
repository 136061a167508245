using Warpline.Checking;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

/// <summary>A declaration that promises too much is named, by a run and by the scramble test.</summary>
public partial class DeclarationTests
{
    public enum Lie
    {
        None,
        Impact,
        Procedure,
        Guard,
        Reverse,
    }

    [Theory]
    [InlineData(Lie.Impact, Protocol.LbGvt, "Impact")]
    [InlineData(Lie.Impact, Protocol.LbEit, "Impact")]
    [InlineData(Lie.Procedure, Protocol.LbGvt, "the field 'total'")]
    [InlineData(Lie.Guard, Protocol.NullMessage, "Guard")]
    public void A_run_names_the_component(Lie lie, Protocol protocol, string advice)
    {
        // The procedure takes only stragglers since the last report, so the adder must not run past the next one.
        var tuning = new Tuning { Window = lie == Lie.Procedure ? 2 : null };
        Failure failure = Assert
            .Throws<SimulationException>(() => Runs.Seeded(Lying(lie), protocol, tuning: tuning))
            .Failure;
        Assert.Equal(("adder", "its declarations"), (failure.Component, failure.Port));
        Assert.Contains(advice, failure.Message);
    }

    [Fact]
    public void Under_Time_Warp_a_wrong_impact_time_costs_only_speed() =>
        Runs.AssertSameAnswer(
            Runs.Sequential(Lying(Lie.Impact)),
            Runs.Seeded(Lying(Lie.Impact), Protocol.TimeWarp, tuning: LookbackTests.Tune("lookback=on window=50"))
        );

    [Theory]
    [InlineData(Lie.Impact, "Impact")]
    [InlineData(Lie.Procedure, "the field 'total'")]
    [InlineData(Lie.Guard, "Guard(")]
    public void The_scramble_test_shows_the_first_difference(Lie lie, string words) =>
        Assert.Contains(words, Scramble.Test(Lying(lie), "adder").Difference);

    [Theory]
    [InlineData(Lie.Impact, "scramble")]
    [InlineData(Lie.Procedure, "scramble")]
    [InlineData(Lie.Guard, "scramble")]
    [InlineData(Lie.Reverse, "reverse")]
    public void Check_stops_at_the_stage_for_it(Lie lie, string stage)
    {
        StageResult last = ModelCheck.Run(new ModelPlan(Lying(lie), new RunOptions())).Last();
        Assert.Equal((stage, "adder"), (last.Stage.Name, last.Finding?.Component));
    }

    [Fact]
    public void True_declarations_pass_the_scramble_test()
    {
        (Model Model, string Component)[] cases =
        [
            (Lying(Lie.None), "adder"),
            (new Cqn { Tandems = 4, Servers = 2 }, "server[2]"),
            (
                new Cqn
                {
                    Tandems = 4,
                    Servers = 2,
                    Capacity = 2,
                    Packets = 2,
                    ArrivalMean = 2,
                },
                "server[0]"
            ),
            (
                new Cqn
                {
                    Tandems = 4,
                    Servers = 2,
                    Capacity = 2,
                    Packets = 2,
                    ArrivalMean = 2,
                    Evaluation = Library.Evaluation.Eager,
                },
                "server[0]"
            ),
            (
                new Pcs
                {
                    Width = 2,
                    Height = 2,
                    ResidenceMean = 30,
                    Channels = 12,
                },
                "cell[1]"
            ),
            (new Udp { A = 2, B = 2 }, "link[0]"),
        ];
        foreach ((Model model, string component) in cases)
        {
            ScrambleResult result = Scramble.Test(model, component, events: 10_000);
            Assert.True(result is { Difference: null, Stragglers: > 20, Absorbed: > 10 }, $"{component}: {result}");
        }
    }

    [Fact]
    public void An_unknown_component_gets_a_suggestion() =>
        Assert.Contains(
            "'adder'",
            Assert.Throws<ModelException>(() => Scramble.Test(Lying(Lie.None), "addder")).Message
        );

    private static Model Lying(Lie lie) =>
        Model.Create(m =>
        {
            var sources = m.AddGroup("source", 2, i => new Cue(
                Cue.Every(0.37 + (i * 0.34), 150, from: 0.003),
                lookback: 4
            ));
            var adder = m.Add("adder", () => new Adder(lie));
            var sinks = m.AddGroup("sink", 2, _ => new Cue(Cue.Every(0.11, 900)));
            m.Connect(sources.Out, _ => adder.Add);
            for (int i = 0; i < 2; i++)
            {
                m.Connect(adder.Out, sinks[i].In);
            }

            m.Place(sources, (i, _) => i + 1);
            m.Place(adder, _ => 0);
            m.Place(sinks, (i, _) => 2 * i);
            m.Until = 100;
        });

    /// <summary>Sends the sum of its inputs every 5 units of time.</summary>
    internal sealed partial class Adder(Lie lie) : Component
    {
        private long total;
        private double reported;

        [Outport]
        private partial Outport<long> Out { get; }

        protected override double VirtualLookbackTime => reported;

        protected override void Start() => ReportTimer.Set(5);

        protected override double Guard(double quietUntil) => ReportTimer.Due + (lie == Lie.Guard ? 20 : 0);

        [Inport]
        [Lookback]
        [Reverse(nameof(Subtract))]
        private void Add(long number)
        {
            ReverseMemo = (ulong)total;
            total = (lie == Lie.Procedure ? 3 * total : total) + number;
        }

        private void Subtract(long number) => total = lie == Lie.Reverse ? total - 1 : (long)ReverseMemo;

        [Timer]
        [Reverse(nameof(Unreport))]
        private void Report()
        {
            Out.Send(total, new Impact(lie == Lie.Impact ? Now - 10 : Now));
            reported = Now;
            ReportTimer.Set(5);
        }

        private void Unreport() => reported = Now - 5;
    }
}
