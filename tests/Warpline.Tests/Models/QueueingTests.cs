using Warpline.Models;
using static Warpline.Tests.Models.SavedFiles;
using static Warpline.Tests.Models.Scenarios;

namespace Warpline.Tests.Models;

public class QueueingTests
{
    [Fact]
    public void Has_one_answer() => Runs.AssertOneAnswer(new Queueing(), until: 500, lps: 3);

    [Fact]
    public void A_trace_gives_the_waits_that_pencil_and_paper_give()
    {
        // Services run 0-3, 3-6, 6-9 and 20-23. The job at 2.5 finds three there.
        RunResult result = Runs.Sequential(
            Network(
                "s { arrivals = trace(t.csv), service = 3, capacity = 3 }",
                new InputFile("t.csv", "time\n0\n1\n2\n2.5\n20")
            )
        );
        Summary Of(string name) => result.Statistics[$"s.{name}"];
        Assert.Equal((5, 4, 1), (Of("arrived").Count, Of("served").Count, Of("dropped").Count));
        Assert.Equal((1.5, 4, 4.5), (Of("wait").Mean, Of("wait").Max, Of("sojourn").Mean));
        Assert.Equal((18.0 / 23, 3, 12.0 / 23), (Of("population").Mean, Of("population").Max, Of("busy").Mean));
    }

    [Fact]
    public void A_service_that_ends_as_a_job_arrives_makes_room_for_it()
    {
        RunResult result = Runs.Sequential(
            Network("a { arrivals = 1, service = 1, capacity = 1, routing.b = 1 }\nb { service = 1, capacity = 1 }"),
            100
        );
        Assert.Equal(
            (0, 0, 97),
            (
                result.Statistics["a.dropped"].Count,
                result.Statistics["b.dropped"].Count,
                result.Statistics["b.served"].Count
            )
        );
    }

    [Fact]
    public void Unlimited_servers_keep_nobody_waiting()
    {
        RunResult result = Runs.Sequential(
            Network("s { arrivals = exponential(rate=5), service = weibull(shape=2, scale=4), servers = unbounded }"),
            10_000,
            warmup: 50
        );
        Assert.Equal(0, result.Statistics["s.wait"].Max);
        Assert.Equal(1, result.Statistics["s.population"].Mean / (5 * 2 * Math.Sqrt(Math.PI)), 0.02);
    }

    [Fact]
    public void A_closed_network_keeps_its_jobs()
    {
        RunResult result = Plan(Sample("repair-shop.json")).Run();
        Assert.Equal(
            12,
            result
                .Statistics.Where(statistic => statistic.Key.EndsWith(".population", StringComparison.Ordinal))
                .Sum(statistic => statistic.Value.Mean),
            1e-9
        );
    }

    [Fact]
    public void The_order_of_stations_and_routes_does_not_show()
    {
        const string Rest = "b.service = exponential(mean=0.3)\nc.service = 0.2";
        Runs.AssertSameAnswer(
            Runs.Sequential(
                Network($"a {{ arrivals = 1, service = 0.5, routing {{ b = 0.2, c = 0.7 }} }}\n{Rest}"),
                200
            ),
            Runs.Sequential(
                Network($"{Rest}\na {{ routing {{ c = 0.7, b = 0.2 }}, service = 0.5, arrivals = 1 }}"),
                200
            )
        );
    }

    [Fact]
    public void Traces_of_dates_share_one_clock()
    {
        InputFile early = new("a.csv", "time\n2026-03-16 08:00");
        InputFile late = new("b.csv", "time\n2026-03-16 08:10");
        RunResult result = Runs.Sequential(
            Network(
                "a { arrivals = trace(a.csv), service = 1 }\nb { arrivals = trace(b.csv), service = 1 }",
                early,
                late
            )
        );
        Assert.Equal(1 / 601.0, result.Statistics["b.busy"].Mean);
    }

    [Theory]
    [InlineData("s { arrivals = 1 }", "s.conf, line 3: The station 's' needs a 'service'")]
    [InlineData("s { service = 1 }", "No job ever enters the network")]
    [InlineData(
        "s { arrivals = 1, service = 1\nservers = 3\ncapacity = 2 }",
        "line 5: The station 's' has 3 servers and a capacity of 2"
    )]
    [InlineData("s { service = 1, capacity = 2\ninitial = 3 }", "line 4: The station 's' has 3 initial jobs")]
    [InlineData(
        "desk { arrivals = 1, service = 1, routing {\ndesc = 0.5 } }",
        "line 4: The station 'desk' routes to 'desc', which is no station. Did you mean 'desk'?"
    )]
    [InlineData(
        "a { arrivals = 1, service = 1\nrouting { a = 0.5, b = 0.6 } }\nb.service = 1",
        "line 4: The station 'a' has routing shares that add up to 1.1"
    )]
    [InlineData(
        "s { arrivals = 1, service = 1\nrouting.s = -1 }",
        "line 4: The parameter 'stations.s.routing.s' must be at least 0"
    )]
    [InlineData("s { initial = 1, service = 0, routing.s = 1 }", "would go round for ever with no time passing")]
    [InlineData("s { arrivals = 0, service = 1 }", "with a mean above 0")]
    [InlineData("s { arrivals = 1, service = uniform(min=-1, max=1) }", "must never be below 0")]
    [InlineData(
        "s { arrivals = 1, service = 1\nservers = 0 }",
        "line 4: The parameter 'stations.s.servers' must be at least 1"
    )]
    public void A_network_that_cannot_run_is_refused_with_its_line(string stations, string message) =>
        AssertRefused(message, () => Network(stations));
}
