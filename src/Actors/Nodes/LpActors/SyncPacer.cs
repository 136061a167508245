using Warpline.Hosting;

namespace Warpline.LpActors;

/// <summary>
/// Says when a busy LP writes to other nodes and answers GVT polls. Doing so seldom saves messages. Doing so late makes
/// events arrive after they were needed, which shows as rollbacks and waiting. The interval follows the greater cost.
/// </summary>
/// <remarks>
/// An LP that neither waits nor rolls back is the one that the run waits for, so it may save messages even if its peers
/// are idle. An LP that has nothing to do always writes at once.
/// </remarks>
/// <param name="leastTicks">The shortest interval.</param>
/// <param name="costTicks">What writing to the other nodes costs each time, at both ends.</param>
internal sealed class SyncPacer(long leastTicks, long costTicks)
{
    /// <summary>The interval is never so long that writing takes less than this share of the time.</summary>
    private const double LeastShare = 0.01;

    /// <summary>The interval is adjusted after it has passed this many times.</summary>
    private const int IntervalsPerAdjustment = 16;

    private const double Step = 1.2;

    /// <summary>
    /// An event that is undone costs about this many: it runs twice, and has its own messages cancelled.
    /// </summary>
    private const double CostOfUndoing = 3;

    private Counters atAdjustment;
    private long adjustedAt;
    private long lastSync;
    private long? restingSince;
    private long rested;

    public double Interval { get; private set; } = leastTicks;

    public bool IsDue(long now) => now - lastSync >= Interval;

    /// <summary>Notes a turn. One that <paramref name="rests"/> ran out of events that it might run.</summary>
    public void Observe(long start, long spent, bool rests, in Counters counters)
    {
        rested += start - restingSince ?? 0;
        restingSince = rests ? start + spent : null;
        if (rests || IsDue(start))
        {
            lastSync = start;
        }

        if (start - adjustedAt >= IntervalsPerAdjustment * Interval)
        {
            Adjust(start, counters);
        }
    }

    private void Adjust(long now, in Counters counters)
    {
        long processed = counters.Processed - atAdjustment.Processed;
        double undoneShare = (double)(counters.RolledBack - atAdjustment.RolledBack) / Math.Max(1, processed);
        double lateness = (CostOfUndoing * undoneShare) + ((double)rested / (now - adjustedAt));
        double next = costTicks / Interval > lateness ? Interval * Step : Interval / Step;
        Interval = Math.Clamp(next, leastTicks, Math.Max(leastTicks, costTicks / LeastShare));
        atAdjustment = counters;
        adjustedAt = now;
        rested = 0;
    }
}
