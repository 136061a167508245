using Warpline.Hosting;
using Warpline.LpActors;

namespace Warpline.Tests.Actors;

public class TurnSizerTests
{
    private const int TurnTicks = 2000;

    [Theory]
    [InlineData(10, 1, 0, false, 180, 220)]
    [InlineData(500, 1, 0, false, 40, 52)]
    [InlineData(500, 1, 0.1, false, 3, 6)]
    [InlineData(500, 1, 0, true, 3, 6)]
    [InlineData(10, 15, 0, true, 800, 1400)]
    public void Turns_grow_only_while_that_saves_more_than_it_costs(
        int ticksPerEvent,
        int peers,
        double undone,
        bool waits,
        int least,
        int most
    )
    {
        var turnSizer = new TurnSizer(TurnTicks, 3 * TurnTicks);
        Counters counters = default;
        long now = 0;
        for (int turn = 0; turn < 4000; turn++)
        {
            counters.Processed += turnSizer.Events;
            counters.RolledBack = (long)(undone * counters.Processed);
            for (int peer = 0; peer < peers; peer++)
            {
                turnSizer.CountBatch();
            }

            long spent = turnSizer.Events * ticksPerEvent;
            turnSizer.Observe(now, spent, rested: waits && turn % 2 == 0, counters);
            now += spent;
        }

        Assert.InRange(turnSizer.Events, least, most);
    }
}
