using Warpline;
using Warpline.Library;
using Warpline.Testing;
using Xunit;

namespace My.Model._1.Tests;

public class OfficeTests
{
    private static readonly ExecutionOptions Sequential = new() { Protocol = Protocol.Sequential };

    [Fact]
    public void A_second_customer_waits_for_the_only_clerk()
    {
        var desk = new ComponentHarness(new Desk(clerkCount: 1, Distribution.Constant(3)));
        desk.Send("Arrive", new Job(0));
        desk.Send("Arrive", new Job(1), delay: 1);
        desk.Advance(10);
        Assert.Equal([3, 6], desk.Sent<Job>("Done").Select(message => message.SentAt));
        Assert.Equal(2, desk.Statistic("wait").Max);
    }

    [Fact]
    public void The_mean_wait_meets_the_Erlang_C_formula()
    {
        // M/M/2 with a load of 0.75 waits 27/7 on average.
        RunResult result = Simulation.Run(
            new Office(),
            new RunOptions { Until = 1_000_000, Warmup = 1000 },
            Sequential
        );
        Assert.Equal(27.0 / 7, result.Statistics["desk.wait"].Mean, tolerance: 0.3);
    }

    [Fact]
    public void Time_Warp_gives_the_sequential_answer()
    {
        RunResult expected = Simulation.Run(new Office(), execution: Sequential);
        RunResult actual = Simulation.Run(new Office(), execution: new ExecutionOptions { Lps = 2 });
        Assert.Equal(expected.Fingerprint, actual.Fingerprint);
    }
}
