using Warpline.Hosting;
using Warpline.LpActors;

namespace Warpline.Tests.Actors;

public class SyncPacerTests
{
    private const int Least = 100;
    private const int Cost = 40;
    private const int TurnTicks = 20;

    /// <summary>
    /// The share of events that are undone grows with the interval, as it does when they arrive late.
    /// </summary>
    [Theory]
    [InlineData(0, false, 4000, 4000)]
    [InlineData(1e-5, false, 900, 1500)]
    [InlineData(1e-3, false, 100, 150)]
    [InlineData(0, true, 100, 100)]
    public void The_interval_grows_until_lateness_costs_as_much_as_messages(
        double undonePerTick,
        bool waits,
        int least,
        int most
    )
    {
        var pacer = new SyncPacer(Least, Cost);
        Counters counters = default;
        long now = 0;
        for (int turn = 0; turn < 200_000; turn++)
        {
            counters.Processed += 10_000;
            counters.RolledBack += (long)(10_000 * undonePerTick * pacer.Interval);
            pacer.Observe(now, TurnTicks, rests: waits, counters);
            now += waits ? 2 * TurnTicks : TurnTicks;
        }

        Assert.InRange(pacer.Interval, least, most);
    }
}
