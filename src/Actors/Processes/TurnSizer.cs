using Warpline.Hosting;

namespace Warpline.Processes;

/// <summary>
/// Sizes an LP's turns, and says when it answers GVT polls. Both are stretched while that costs less in rollbacks and
/// waiting than it saves in messages.
/// </summary>
/// <param name="turnTicks">The shortest time that a turn aims at.</param>
/// <param name="syncTicks">The shortest time between two answers of a busy LP.</param>
/// <param name="fixedEvents">A size of turn that never adapts.</param>
internal sealed class TurnSizer(long turnTicks, long syncTicks, int? fixedEvents = null)
{
    private const int MaxEvents = 1 << 14;
    private const int TurnsPerJudgement = 16;
    private const double MaxStretch = 12;

    /// <summary>So many events pay for a message. A longer turn would only push the history out of the cache.</summary>
    private const int EventsPerMessage = 64;

    /// <summary>The share of work rolled back that costs as much as one message in every unstretched turn.</summary>
    private const double BreakEven = 0.025;

    private Counters judged;
    private double stretch = 1;
    private long lastSync;
    private int turns;
    private int rests;
    private int batches;
    private int batchesInTurn;

    public int Events { get; private set; } = fixedEvents ?? 16;

    public bool IsSyncDue(long now) => now - lastSync >= syncTicks * stretch;

    public void CountBatch() => batchesInTurn++;

    /// <summary>Notes a turn. One that <paramref name="rested"/> ran out of events that it might run.</summary>
    public void Observe(long start, long spent, bool rested, in Counters counters)
    {
        if (rested || IsSyncDue(start))
        {
            lastSync = start;
        }

        // A turn that was cut short, often to no more than an acknowledgement, says nothing of what a whole one costs.
        (rests, batches, batchesInTurn) = rested ? (rests + 1, batches, 0) : (rests, batches + batchesInTurn, 0);

        // Small steps, since one turn in many also sorts a bucket.
        if (!rested && fixedEvents is null)
        {
            Events =
                spent < turnTicks * stretch
                    ? Math.Min(MaxEvents, Events + 1 + (Events / 16))
                    : Math.Max(1, Events - 1 - (Events / 16));
        }

        if (++turns - rests < TurnsPerJudgement)
        {
            return;
        }

        // An LP that often waits is waited for in its turn, so only many peers are worth keeping them waiting longer.
        double messages = 1 + ((double)batches / (turns - rests));
        double undone =
            (double)(counters.RolledBack - judged.RolledBack) / Math.Max(1, counters.Processed - judged.Processed);
        bool pays =
            undone * stretch <= BreakEven * messages
            && Events < EventsPerMessage * messages
            && (rests <= turns / 4 || stretch < messages / 2);
        stretch = Math.Clamp(stretch * (pays ? 1.25 : 0.8), 1, MaxStretch);
        judged = counters;
        turns = 0;
        rests = 0;
        batches = 0;
    }
}
