using Warpline.Events;
using Warpline.Library;
using Warpline.Models;
using Warpline.Plans;
using Warpline.Profiling;
using Warpline.Testing;

namespace Warpline.Tests.Protocols;

public partial class LookbackTests
{
    public static TheoryData<Protocol> Protocols => [Protocol.LbGvt, Protocol.LbEit, Protocol.Hybrid];

    private static Pcs Roaming =>
        new()
        {
            Width = 8,
            Height = 8,
            Moves = Moves.Random,
        };

    private static Model[] Bundled =>
        [
            new Cqn { Tandems = 4, Servers = 3 },
            new Cqn
            {
                Tandems = 4,
                Servers = 2,
                Capacity = 3,
                Packets = 3,
                ArrivalMean = 3,
                Evaluation = Evaluation.Eager,
            },
            new Pcs
            {
                Width = 3,
                Height = 3,
                ResidenceMean = 20,
            },
        ];

    [Theory]
    [MemberData(nameof(Protocols))]
    public void Stragglers_are_handled_with_no_anti_message(Protocol protocol)
    {
        foreach (Model model in Bundled)
        {
            RunResult run = Runs.Seeded(model, protocol, lps: 3, until: 300);
            Runs.AssertSameAnswer(Runs.Sequential(model, 300), run);
            Assert.True(run.Execution is { AntiMessages: 0, Stragglers: > 0, Absorbed: > 0 }, run.Execution.ToString());
        }
    }

    [Theory]
    [InlineData("direct=on")]
    [InlineData("direct=strong")]
    [InlineData("absolute=on")]
    [InlineData("dynamic=on")]
    [InlineData("strength=on")]
    [InlineData("lookback=on hold=0.5")]
    [InlineData("lazy=on")]
    public void Every_switch_of_Time_Warp_keeps_the_answer(string switches)
    {
        foreach (Model model in Bundled)
        {
            Runs.AssertSameAnswer(
                Runs.Sequential(model, 200),
                Runs.Seeded(
                    model,
                    Protocol.TimeWarp,
                    until: 200,
                    tuning: Tune(switches),
                    faults: new FaultInjection { Checkpoint = 0.002, Crash = 0.001 }
                )
            );
        }
    }

    [Theory]
    [InlineData(Protocol.LbGvt)]
    [InlineData(Protocol.TimeWarp)]
    public void Direct_lookback_absorbs_stragglers_with_no_rollback(Protocol protocol)
    {
        var model = Model.Create(m =>
        {
            var filter = m.Add("filter", () => new LinearSystem(1, latency: 200, [5, -3, 1]));
            var sources = m.AddGroup("source", 2, i => new Cue(Cue.Every(0.37 + (i * 0.34127), 100, from: 0.003)));
            var sink = m.Add("sink", () => new Stage(0));
            m.Connect(sources.Out, _ => filter.In);
            m.Connect(filter.Out, sink.In);
            m.Place(sources, (i, _) => i + 1);
            m.Place(filter, _ => 0);
            m.KeepTogether(filter, sink);
            m.Until = 199.5;
        });
        RunResult direct = Runs.Seeded(model, protocol, tuning: Tune("direct=on window=1000"));
        RunResult universal = Runs.Seeded(model, protocol, tuning: Tune("direct=off window=1000"));
        Runs.AssertSameAnswer(universal, direct);
        Assert.True(
            direct.Execution is { Stragglers: > 50, RolledBack: 0 }
                && direct.Execution.Absorbed == direct.Execution.Stragglers,
            direct.Execution.ToString()
        );
        Assert.True(universal.Execution is { Absorbed: 0, RolledBack: > 50 }, universal.Execution.ToString());
    }

    [Fact]
    public void A_linear_system_gives_the_convolution_of_its_input()
    {
        var model = Model.Create(m =>
        {
            var (source, filter, sink) = (
                m.Add("source", () => new Cue([0.5, 1.5])),
                m.Add("filter", () => new LinearSystem(1, latency: 1, [10, -3])),
                m.Add("sink", () => new Stage(0))
            );
            m.Connect(source.Out, filter.In);
            m.Connect(filter.Out, sink.In);
            m.Until = 5.5;
        });

        // The inputs 1 and 2 give 0, 10, 17, -6 and 0.
        Summary seen = Runs.Sequential(model).Statistics["sink.seen"];
        Assert.Equal((5, -6, 17), (seen.Count, seen.Min, seen.Max));
        Assert.Equal(21 / 5.0, seen.Mean, 12);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(2, false)]
    public void The_deadlock_of_figure_5_1_needs_lookahead_or_recovery(double lookahead, bool deadlocks)
    {
        var model = Model.Create(m =>
        {
            var pair = m.AddGroup("component", 2, i => new Cue([9 + i], delay: lookahead, lookback: 3));
            m.Connect(pair.Out, i => pair[1 - i].In, lookahead);
            m.Place(pair, (i, _) => i);
            m.Until = 20;
        });
        var run = new RoundRobinScheduler(model, Protocol.LbEit, lps: 2, Tune("nulls=push"))
        {
            IsCoordinatorAway = true,
        };
        for (int tick = 0; tick < 50; tick++)
        {
            run.Tick();
        }

        // Each has run its own event. The messages cannot leave while each thinks that the other may send something
        // before time 6.
        Assert.Equal(deadlocks ? 2 : 4, run.Counters.Executed);
        run.IsCoordinatorAway = false;
        run.Run();
        Assert.Equal((4, deadlocks), (run.Counters.Executed, run.Counters.Deadlocks > 0));
    }

    [Theory]
    [InlineData(Evaluation.Lazy)]
    [InlineData(Evaluation.Eager)]
    public void Against_hypothesis_1_a_straggler_saves_a_packet_that_found_the_server_full(Evaluation evaluation)
    {
        var plan = new ModelPlan(
            Model.Create(m =>
            {
                var (server, rest) = (
                    m.Add("server", () => new LookbackServer<long>(Distribution.Constant(2), capacity: 1, evaluation)),
                    m.Add("rest", () => new Cue([]))
                );
                m.Connect(rest.Out, server.In);
                m.Connect(server.Out, rest.In);
            }),
            new RunOptions()
        );
        const long A = 1;
        const long B = 2;
        const long C = 3;
        Assert.Equal([B], Served(straggler: false));
        Assert.Equal([C, A], Served(straggler: true));

        long[] Served(bool straggler)
        {
            var harness = new LoneComponent(plan, 0, Protocol.LbGvt, new Tuning());
            foreach ((long packet, double time) in new[] { (B, 3), (A, 4.5), (C, 2) }.Take(straggler ? 3 : 2))
            {
                harness.Engine.Router.Deliver(
                    new Event
                    {
                        Time = time,
                        SendTime = time,
                        Rank = 128,
                        Sender = 1,
                        Payload = Payload.Of(packet),
                    },
                    null
                );
                harness.Advance(Stamp.At(1), until: 4.75);
            }

            harness.Advance(Stamp.Never, until: 100);
            Assert.Equal((straggler, 0), (harness.Engine.Counters.Absorbed > 0, harness.Engine.Counters.RolledBack));
            return [.. harness.Sent.Select(e => (long)e.Payload.A)];
        }
    }

    [Fact]
    public void Against_hypothesis_2_one_straggler_takes_two_channels()
    {
        // The straggler's call blocks two others in turn. Both try again later, and so hold channels at a time when
        // they would have hung up.
        Assert.Equal(3, FreeAtTheEnd(straggler: false));
        Assert.Equal(1, FreeAtTheEnd(straggler: true));

        static double? FreeAtTheEnd(bool straggler)
        {
            Call[] calls =
            [
                new(0.1, 7),
                new(0.2, 7),
                new(2, 1),
                new(4, 1),
                .. straggler ? [new Call(1, 5)] : Array.Empty<Call>(),
            ];
            var model = Model.Create(m =>
            {
                var cell = m.Add("cell", () => new RetryingCell(channels: 3));
                var callers = m.AddGroup("caller", calls.Length, i => new Caller(calls[i]));
                m.Connect(callers.Out, _ => cell.Get);
                m.Until = 10.5;
            });
            RunResult run = Runs.Seeded(model, Protocol.TimeWarp, tuning: Tune("lookback=on"));
            Runs.AssertSameAnswer(Runs.Sequential(model), run);
            return run.Statistics["cell.free"].Last;
        }
    }

    [Fact]
    public void With_lookback_a_run_ends_sooner_than_its_critical_path()
    {
        // The filter's 200 samples all follow one input, which comes at the end of a chain of 200 events on another LP.
        var model = Model.Create(m =>
        {
            var filter = m.Add("filter", () => new LinearSystem(1, latency: 300, [1]));
            var (sink, start) = (m.Add("sink", () => new Stage(0)), m.Add("start", () => new Cue([0.001])));
            var chain = m.AddGroup("chain", 200, _ => new Stage(0.001));
            m.Connect(start.Out, chain[0].In);
            m.Connect(chain.Out, i => i < 199 ? chain[i + 1].In : filter.In);
            m.Connect(filter.Out, sink.In);
            m.Place(filter, _ => 0);
            m.Place(start, _ => 1);
            m.Place(chain, (_, _) => 1);
            m.Place(sink, _ => 2);
            m.Until = 200.5;
        });
        long critical = Profiler.Run(new ModelPlan(model, new RunOptions()), lps: 3).CriticalPath;
        Assert.Equal(403, critical);
        Assert.InRange(new RoundRobinScheduler(model, Protocol.LbGvt, lps: 3).Run(), 201, 0.6 * critical);

        // The path goes from one LP to another twice, and there an effect may run in the same tick as its cause.
        Assert.InRange(
            new RoundRobinScheduler(model, Protocol.LbGvt, lps: 3, Tune("lookback=off")).Run(),
            critical - 2,
            3 * critical
        );
    }

    [Fact]
    public void On_pcs_the_declarations_save_nine_GVT_rounds_in_ten()
    {
        var model = new Pcs { Moves = Moves.Random };
        long declared = Runs.Seeded(model, Protocol.LbGvt, lps: 4, until: 300).Execution.GvtRounds;
        long plain = Runs.Seeded(
            model,
            Protocol.LbGvt,
            lps: 4,
            until: 300,
            tuning: Tune("lookback=off")
        ).Execution.GvtRounds;
        Assert.True(plain >= 10 * declared, $"{plain} rounds without and {declared} with");
    }

    [Theory]
    [InlineData("direct=on")]
    [InlineData("absolute=on")]
    [InlineData("dynamic=on")]
    [InlineData("strength=on")]
    [InlineData("lookback=on")]
    [InlineData("lookback=on hold=0")]
    [InlineData("lazy=on")]
    public void On_pcs_lookback_spares_anti_messages(string switches)
    {
        long plain = Runs.Seeded(
            Roaming,
            Protocol.TimeWarp,
            until: 600,
            tuning: Tune("window=20")
        ).Execution.AntiMessages;
        long spared = Runs.Seeded(
            Roaming,
            Protocol.TimeWarp,
            until: 600,
            tuning: Tune("window=20 " + switches)
        ).Execution.AntiMessages;
        Assert.True(spared < plain, $"{spared} with and {plain} without");
    }

    internal static Tuning Tune(string settings) =>
        Tuning.Parse(settings.Split(' ').Select(pair => KeyValuePair.Create(pair.Split('=')[0], pair.Split('=')[1])));

    internal readonly record struct Call(double At, double Length);

    internal sealed partial class Caller(Call call) : Component
    {
        [Outport]
        private partial Outport<double> Out { get; }

        protected override void Start() => Out.Send(call.Length, call.At);
    }

    /// <summary>A blocked caller tries again at time 10.</summary>
    internal sealed partial class RetryingCell(int channels) : Component
    {
        private int busy;
        private int calls;

        [Statistic]
        private partial Level Free { get; }

        [Inport]
        private void Get(double length)
        {
            if (busy == channels)
            {
                RetryTimer[calls++].SetAt(10, length);
            }
            else
            {
                ReleaseTimer[calls++].Set(length);
            }

            busy = Math.Min(channels, busy + 1);
            Free.Set(channels - busy);
        }

        [Timer(Indexed = true)]
        private void Retry(int call, double length) => Get(length);

        [Timer(Indexed = true)]
        private void Release(int call) => Free.Set(channels - --busy);
    }
}
