using Warpline.Models;
using Warpline.Plans;

namespace Warpline.Tests.Models;

/// <summary>What a run says when its figures may mislead.</summary>
public class WarningTests
{
    private const string Line =
        "model = queueing\nuntil = 100\nparameters.stations.line { arrivals = 0.1, service = 0.3, servers = 3, capacity = 3 }";

    [Fact]
    public void Decimal_times_get_a_warning_and_tie_with_a_resolution()
    {
        RunResult loose = Scenarios.Plan(Line).Run();
        Assert.NotEqual(0, loose.Statistics["line.dropped"].Count);
        Assert.Contains(loose.Warnings, warning => warning.Contains("resolution", StringComparison.Ordinal));

        ModelPlan plan = Scenarios.Plan($"{Line}\nresolution = 0.001");
        RunResult tied = plan.Run();
        Assert.Equal((0, 999), (tied.Statistics["line.dropped"].Count, tied.Statistics["line.arrived"].Count));
        Assert.Empty(tied.Warnings);
    }

    [Theory]
    [MemberData(nameof(Runs.ParallelProtocols), MemberType = typeof(Runs))]
    public void A_resolution_gives_one_answer(Protocol protocol)
    {
        ModelPlan Plan() => new(new Queueing(), new RunOptions { Until = 300, Resolution = 0.25 });
        var scheduler = new Testing.SeededScheduler(
            Plan(),
            new Tuning(),
            new Testing.FaultInjection { Reorder = 0.1 },
            1
        );
        Runs.AssertSameAnswer(Plan().Run(), scheduler.Run(_ => (protocol, 3)));
    }

    [Theory]
    [InlineData("arrivals = trace(t.csv), service = 1", 100, null, "warm-up")]
    [InlineData("arrivals = exponential(mean=1), service = exponential(mean=1.3)", 0, 20_000, "grow")]
    [InlineData(
        "arrivals = exponential(mean=1), service = exponential(mean=0.5), initial = 2000",
        0,
        20_000,
        "--warmup"
    )]
    [InlineData("arrivals = exponential(mean=1), service = exponential(mean=0.5)", 0, 20_000, null)]
    public void A_run_says_when_it_is_not_in_a_steady_state(string station, double warmup, int? until, string? warning)
    {
        RunResult result = Runs.Sequential(
            Scenarios.Network($"d {{ {station} }}", new InputFile("t.csv", "0\n1")),
            until,
            warmup
        );
        if (warning is null)
        {
            Assert.Empty(result.Warnings);
        }
        else
        {
            Assert.Contains(result.Warnings, text => text.Contains(warning, StringComparison.Ordinal));
        }
    }
}
