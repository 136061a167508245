using Warpline.Protocols.Auto;

namespace Warpline.Tests.Protocols;

/// <summary>
/// The choices of <c>auto</c>, for made-up models on a virtual clock. Rates are multiples of one LP's.
/// </summary>
public class TrialChooserTests
{
    private const double OneLpRate = 1e7;
    private const double SwitchSeconds = 0.005;

    private static readonly Options TwoCores = new(1, 2, 10_000, double.PositiveInfinity, _ => 1);
    private static readonly Choice Window = new(Protocol.Window, 2);
    private static readonly Choice TimeWarp = new(Protocol.TimeWarp, 2);

    [Theory]
    [InlineData(Protocol.Sequential)]
    [InlineData(Protocol.Window)]
    [InlineData(Protocol.NullMessage)]
    [InlineData(Protocol.TimeWarp)]
    public void It_settles_on_the_fastest_protocol(Protocol best)
    {
        var run = new MadeUpRun(TwoCores, Window);
        double bestRate = best == Protocol.Sequential ? 1 : 1.6;
        run.For(60, choice => choice.Protocol == best ? bestRate : (choice.Lps == 1 ? 1 : 0.8));
        Assert.InRange(run.For(60, choice => choice.Protocol == best ? bestRate : 0.8) / bestRate, 0.98, 1);
    }

    [Theory]
    [InlineData(0.02)]
    [InlineData(0.3)]
    [InlineData(0.8)]
    public void A_model_that_gains_nothing_from_a_second_core_loses_little_in_five_seconds(double parallelRate) =>
        Assert.InRange(new MadeUpRun(TwoCores, Window).For(5, choice => choice.Lps == 1 ? 1 : parallelRate), 0.94, 1);

    [Fact]
    public void It_follows_a_model_from_one_queue_to_a_crowd_and_back()
    {
        var run = new MadeUpRun(TwoCores, Choice.Sequential) { Pending = 2 };
        Assert.Equal(1, run.For(3, Queue), 1e-9);
        run.Pending = 100_000;
        Assert.InRange(run.For(3, choice => choice.Lps == 1 ? 1 : 1.7), 1.55, 1.7);
        run.Pending = 2;
        Assert.InRange(run.For(3, Queue), 0.95, 1);

        static double Queue(Choice choice) => choice.Lps == 1 ? 1 : 0.02;
    }

    [Fact]
    public void A_protocol_whose_code_is_still_being_compiled_gets_its_chance()
    {
        var run = new MadeUpRun(TwoCores with { LookaheadWith = _ => 0 }, Choice.Sequential) { ColdSeconds = 0.4 };
        run.For(1, choice => choice.Lps == 1 ? 1 : 1.5);
        Assert.Equal(TimeWarp, run.Running);
    }

    [Fact]
    public void A_count_of_LPs_that_was_given_is_kept()
    {
        var run = new MadeUpRun(TwoCores with { LeastLps = 2 }, Window);
        run.For(120, choice => choice.Protocol == Protocol.TimeWarp ? 0.5 : 0.2);
        Assert.All(run.Tried, choice => Assert.Equal(2, choice.Lps));
        Assert.Contains(TimeWarp, run.Tried);
    }

    [Fact]
    public void It_finds_the_count_of_LPs_between_one_and_all()
    {
        var run = new MadeUpRun(TwoCores with { MostLps = 16 }, Window with { Lps = 16 });
        run.For(60, Rate);
        Assert.InRange(run.For(60, Rate), 2.9, 3);

        static double Rate(Choice choice) => 3 - Math.Abs(Math.Log2(choice.Lps) - 2);
    }

    [Fact]
    public void A_large_model_that_runs_well_is_not_moved_in_a_short_run()
    {
        var run = new MadeUpRun(TwoCores with { Components = 5_000_000 }, Window) { Pending = 5_000_000 };
        run.For(20, choice => choice.Lps == 1 ? 1 : 1.6);
        Assert.DoesNotContain(Choice.Sequential, run.Tried);
    }

    private sealed class MadeUpRun(Options options, Choice first)
    {
        private const double EventsPerTime = 1000;
        private const double ColdSlowdown = 0.3;

        private readonly TrialChooser chooser = new(options, first);
        private double warmedSeconds;
        private Reading now;

        public Choice Running { get; private set; } = first;

        public List<Choice> Tried { get; } = [];

        public long Pending { get; set; } = 100_000;

        /// <summary>For how long parallel code is slow, and keeps the compiler busy.</summary>
        public double ColdSeconds { get; init; }

        /// <summary>Runs for some seconds, and returns the mean rate.</summary>
        public double For(double seconds, Func<Choice, double> rateOf)
        {
            Reading start = now;
            while (now.Seconds < start.Seconds + seconds)
            {
                Advance(chooser.Period, rateOf(Running));
                if (chooser.Observe(now) is { } decision)
                {
                    Assert.EndsWith(".", decision.Reason);
                    Running = decision.Choice;
                    Tried.Add(Running);
                    now = now with { Seconds = now.Seconds + SwitchSeconds, Events = 0, Rounds = 0 };
                }
            }

            return (now.Gvt - start.Gvt) * EventsPerTime / OneLpRate / (now.Seconds - start.Seconds);
        }

        private void Advance(double seconds, double rate)
        {
            bool isCold = Running.Lps > 1 && warmedSeconds < ColdSeconds;
            warmedSeconds += Running.Lps > 1 ? seconds : 0;
            long events = (long)Math.Round(seconds * rate * OneLpRate * (isCold ? ColdSlowdown : 1));
            now = new Reading(now.Seconds + seconds, now.Gvt + (events / EventsPerTime), now.Events + events, Pending)
            {
                Rounds = now.Rounds + (long)(seconds * 10_000),
                ProcessorSeconds = now.ProcessorSeconds + (seconds * Running.Lps),
                CompileSeconds = now.CompileSeconds + (isCold ? seconds : 0),
            };
        }
    }
}
