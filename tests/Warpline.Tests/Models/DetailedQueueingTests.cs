using static Warpline.Tests.Models.SavedFiles;
using static Warpline.Tests.Models.Scenarios;

namespace Warpline.Tests.Models;

/// <summary>Classes, priorities, patience, shifts, blocking and routing rules in the <c>queueing</c> model.</summary>
public class DetailedQueueingTests
{
    private const string TwoClasses = "classes { high.priority = 0, low.priority = 1 }\n";
    private const string Jobs = "time,length,kind\n0,4,low\n1,2,low\n2,1,high";
    private const string Desk = "stations.d { arrivals = \"trace(t.csv, duration=length, class=kind)\", ";

    /// <summary>Each has the parameters, a trace, and figures that were worked out on paper.</summary>
    public static TheoryData<string, string, string> WorkedCases =>
        new()
        {
            // Services run 0-4, 4-6 and 6-7.
            { Desk + "}", Jobs, "d.low.wait.max 3, d.high.wait.max 4" },
            // 0-4, the urgent one 4-5, and 5-7.
            { TwoClasses + Desk + "}", Jobs, "d.low.wait.max 4, d.high.wait.max 2, d.preempted.count 0" },
            // The first has 0-2 and 3-5, and the second 5-7.
            {
                TwoClasses + Desk + "preempt = resume }",
                Jobs,
                "d.low.sojourn.min 5, d.low.sojourn.max 6, d.low.preempted.count 1"
            },
            // The first has 3-7 after its wasted 0-2, and the second 7-9.
            {
                TwoClasses + Desk + "preempt = restart }",
                Jobs,
                "d.low.sojourn.min 7, network.low.sojourn.max 8, d.high.sojourn.max 1"
            },
            // The second leaves at 3.5. The third's patience lasts until 4.5.
            { Desk + "patience = 2.5 }", Jobs, "d.low.reneged.count 1, d.served.count 2, d.high.wait.max 2" },
            // The first ends after its shift. The others wait for the next, at 6.
            {
                Desk + "servers = \"shifts(step=3, values=[1, 0, 2])\" }",
                Jobs,
                "d.low.wait.max 5, d.high.wait.max 4, d.servers.max 2"
            },
            // b serves 1-6, 6-11 and 11-16. a holds the second from 2 to 6, and the third from 7 to 11.
            {
                "stations { a { arrivals = trace(t.csv), service = 1, routing.b = 1 }, b { service = 5, "
                    + "capacity = 1, when-full = block } }",
                "time\n0\n0\n0",
                "a.wait.max 6, a.sojourn.max 11, b.dropped.count 0, network.sojourn.max 16"
            },
            // x has a job until 100, so each of the others finds y empty.
            {
                "stations { a { arrivals = trace(t.csv), service = 1, routing = \"shortest(x, y)\" }, x { "
                    + "service = 100, initial = 1 }, y.service = 1 }",
                "time\n0\n5\n10",
                "x.arrived.count 1, y.arrived.count 3"
            },
            // One is dropped at 1, and another is served at 3.
            {
                "stop-after = 2\nstations.d { arrivals = trace(t.csv), service = 3, capacity = 1 }",
                "time\n0\n1\n4",
                "d.served.count 1, d.arrived.count 2"
            },
            { "stop-after = 2\n" + Desk + "patience = 2.5 }", Jobs, "d.served.count 1, d.reneged.count 1" },
        };

    [Theory]
    [MemberData(nameof(WorkedCases))]
    public void Every_protocol_gives_what_pencil_and_paper_give(string parameters, string trace, string figures)
    {
        Model model = ModelOf(parameters, new InputFile("t.csv", trace));
        RunResult result = Runs.Sequential(model);
        foreach (string[] figure in figures.Split(", ").Select(text => text.Split(' ')))
        {
            int dot = figure[0].LastIndexOf('.');
            Summary summary = result.Statistics[figure[0][..dot]];
            double value = figure[0][dot..] switch
            {
                ".min" => summary.Min,
                ".max" => summary.Max,
                _ => summary.Count,
            };
            Assert.Equal($"{figure[0]} {figure[1]}", FormattableString.Invariant($"{figure[0]} {value}"));
        }

        Assert.All(Runs.Parallel, protocol => Runs.AssertSameAnswer(result, Runs.Seeded(model, protocol, lps: 2)));
    }

    [Theory]
    [InlineData("resume", 1 / 0.7, 1 / (0.7 * 0.3))]
    [InlineData("none", 1 + (0.7 / 0.7), 1 + (0.7 / (0.7 * 0.3)))]
    public void Priorities_meet_their_closed_forms(string preempt, double high, double low)
    {
        // Cobham (1954) gives the waits with no pre-emption, and White and Christie (1958) those with it.
        const string Arrivals = "arrivals { high = exponential(rate=0.3), low = exponential(rate=0.4) }";
        Model model = ModelOf(
            $"{TwoClasses}stations.d {{ {Arrivals}, service = exponential(mean=1), preempt = {preempt} }}"
        );
        RunResult result = Runs.Sequential(model, 400_000, warmup: 100);
        Assert.Equal(1, result.Statistics["d.high.sojourn"].Mean / high, 0.02);
        Assert.Equal(1, result.Statistics["d.low.sojourn"].Mean / low, 0.04);
    }

    [Fact]
    public void Patience_meets_Erlang_A()
    {
        Model model = ModelOf(
            "stations.d { arrivals = exponential(mean=1), service = exponential(mean=3.2), servers = 3, "
                + "patience = exponential(mean=2) }"
        );
        RunResult result = Runs.Sequential(model, 200_000, warmup: 100);
        double share = (double)result.Statistics["d.reneged"].Count / result.Statistics["d.arrived"].Count;
        Assert.Equal(ErlangA.ShareWhoLeave(servers: 3, service: 3.2, patience: 2), share, 0.005);
    }

    [Fact]
    public void Arrivals_follow_their_rates()
    {
        Model model = ModelOf("stations.d { arrivals = \"rates(step=1000, values=[2, 0, 8])\", service = 0.01 }");
        long[] counts =
        [
            .. Enumerable
                .Range(0, 4)
                .Select(step => Runs.Sequential(model, 1000 * (step + 1), 1000 * step).Statistics["d.arrived"].Count),
        ];
        double[] expected = [2000, 0, 8000, 2000];
        Assert.All(counts, (count, step) => Assert.Equal(expected[step], count, 4 * Math.Sqrt(expected[step])));
        Runs.AssertOneAnswer(model, until: 200, lps: 2);
    }

    [Fact]
    public void With_common_random_numbers_a_slower_desk_never_has_the_shorter_wait()
    {
        Model[] desks =
        [
            .. ((string[])["0.7", "0.705"]).Select(mean =>
                ModelOf(
                    "common-random-numbers = true\nstop-after = 300\nstations.d "
                        + $"{{ arrivals = exponential(mean=1), service = exponential(mean={mean}) }}"
                )
            ),
        ];
        for (int seed = 1; seed <= 100; seed++)
        {
            double[] waits =
            [
                .. desks.Select(model => Runs.Sequential(model, seed: seed).Statistics["network.sojourn"].Mean),
            ];
            Assert.True(waits[0] < waits[1], $"seed {seed}");
        }
    }

    [Fact]
    public void With_common_random_numbers_the_same_jobs_come_whatever_the_network()
    {
        long[] counts =
        [
            .. from others in (string[])["d.servers = 2", "d.servers = 4", "a { arrivals = 3, service = 1 }"]
            let model = ModelOf(
                "common-random-numbers = true\nstations "
                    + $"{{ d {{ arrivals = exponential(mean=1), service = 1.8 }}, {others} }}"
            )
            select Runs.Sequential(model, 1000).Statistics["d.arrived"].Count,
        ];
        Assert.Single(counts.Distinct());
    }

    [Fact]
    public void The_emergency_department_has_one_answer() =>
        Runs.AssertOneAnswer(Plan(Sample("emergency.conf")).Model, until: 2000, lps: 3);

    [Fact]
    public void Stations_that_block_each_other_get_a_warning()
    {
        const string Full = "service = 1, capacity = 1, initial = 1, when-full = block";
        RunResult result = Runs.Sequential(
            ModelOf($"stations {{ a {{ {Full}, routing.b = 1 }}, b {{ {Full}, routing.a = 1 }} }}")
        );
        Assert.Contains(result.Warnings, warning => warning.Contains("deadlocked", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData(TwoClasses + "stations.d { arrivals.hihg = 1, service = 1 }", "'hihg', which is no class")]
    [InlineData(TwoClasses + "stations.d { arrivals = 1, service = 1 }", "need a class")]
    [InlineData(
        TwoClasses + "stations.d { arrivals.low = 1, service.high = 1 }",
        "needs a 'service' for the class 'low'"
    )]
    [InlineData(
        "stations.d { arrivals = 1, service = 1, routing = \"shortest(d, e)\" }",
        "routes to 'e', which is no station"
    )]
    [InlineData("stations.d { arrivals = 1, service = 1, routing = \"longest(d)\" }", "Write shortest(NAME, NAME)")]
    [InlineData(
        "stations.d { arrivals = 1, service = 1, servers = \"shifts(step=1, values=[0])\" }",
        "one of them above 0"
    )]
    public void A_wrong_network_is_refused(string parameters, string message) =>
        AssertRefused(message, () => ModelOf(parameters));

    private static Model ModelOf(string parameters, params InputFile[] files) =>
        Plan($"model = queueing\nparameters {{\n{parameters}\n}}", files).Model;
}
