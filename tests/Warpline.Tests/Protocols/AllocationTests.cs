using Warpline.Models;

namespace Warpline.Tests.Protocols;

public class AllocationTests
{
    /// <summary>The messages of one round, with what the scheduler takes to carry them.</summary>
    private const int BytesPerRound = 4096;

    [Theory]
    [MemberData(nameof(Runs.Protocols), MemberType = typeof(Runs))]
    public void The_steady_state_allocates_nothing_for_an_event(Protocol protocol)
    {
        // A round or a turn may allocate its messages, so they are long here. The smallest object takes 24 bytes.
        var run = new RoundRobinScheduler(
            new Phold
            {
                Components = 512,
                Population = 64,
                Lookahead = 0.25,
            },
            protocol,
            protocol == Protocol.Sequential ? 1 : 2,
            new Tuning { K = 4096 }
        )
        {
            Turn = 4096,
        };
        while (run.Counters.Processed < 400_000)
        {
            run.Tick();
        }

        long bytes = GC.GetAllocatedBytesForCurrentThread();
        long events = run.Counters.Processed;
        long rounds = run.Coordinator.Rounds;
        while (run.Counters.Processed < 800_000)
        {
            run.Tick();
        }

        long forRounds = (run.Coordinator.Rounds - rounds) * BytesPerRound;
        long forEvents = Math.Max(0, GC.GetAllocatedBytesForCurrentThread() - bytes - forRounds);
        Assert.InRange((double)forEvents / (run.Counters.Processed - events), 0, 4);
    }
}
