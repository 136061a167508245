using Warpline.Hosting;

namespace Warpline.LpActors;

/// <summary>
/// Sizes an LP's turns, and says when it answers GVT polls. Both are stretched while that costs less in rollbacks and
/// waiting than it saves in messages.
/// </summary>
/// <param name="turnTicks">The shortest time that a turn aims at.</param>
/// <param name="syncTicks">The shortest time between two answers of a busy LP.</param>
/// <param name="fixedEvents">A size of turn that never adapts.</param>
internal sealed class TurnSizer(long turnTicks, long syncTicks, int? fixedEvents = null)
{
    private const int FirstEvents = 16;
    private const int MaxEvents = 1 << 14;

    /// <summary>
    /// A turn's size changes by one part in this many. Steps are small, since the cost of turns varies.
    /// </summary>
    private const int StepDivisor = 16;

    /// <summary>The stretch is adjusted after this many full turns.</summary>
    private const int TurnsPerAdjustment = 16;

    private const double MaxStretch = 12;
    private const double StretchUp = 1.25;
    private const double StretchDown = 0.8;

    /// <summary>
    /// With this many events for each message, messages cost little. A longer turn would only push the history out of
    /// the cache.
    /// </summary>
    private const int EventsPerMessage = 64;

    /// <summary>The share of work rolled back that costs as much as one message in every unstretched turn.</summary>
    private const double BreakEven = 0.025;

    private Counters atLastAdjustment;
    private double stretch = 1;
    private long lastSync;
    private int turns;
    private int rests;
    private int batches;
    private int batchesInTurn;

    /// <summary>How many events the next turn may run.</summary>
    public int Events { get; private set; } = fixedEvents ?? FirstEvents;

    public bool IsSyncDue(long now) => now - lastSync >= syncTicks * stretch;

    public void CountBatch() => batchesInTurn++;

    /// <summary>Notes a turn. One that <paramref name="rested"/> ran out of events that it might run.</summary>
    public void Observe(long start, long spent, bool rested, in Counters counters)
    {
        if (rested || IsSyncDue(start))
        {
            lastSync = start;
        }

        // A turn that was cut short, often to no more than an acknowledgement, says nothing of what a full one costs.
        turns++;
        if (rested)
        {
            rests++;
        }
        else
        {
            batches += batchesInTurn;
            Resize(spent);
        }

        batchesInTurn = 0;
        if (turns - rests >= TurnsPerAdjustment)
        {
            AdjustStretch(counters);
        }
    }

    /// <summary>Moves the size of a turn one step towards the time that it aims at.</summary>
    private void Resize(long spent)
    {
        if (fixedEvents is not null)
        {
            return;
        }

        int step = 1 + (Events / StepDivisor);
        Events = spent < turnTicks * stretch ? Math.Min(MaxEvents, Events + step) : Math.Max(1, Events - step);
    }

    private void AdjustStretch(in Counters counters)
    {
        // Each turn costs the LP's message to itself, and its batches.
        double messagesPerTurn = 1 + ((double)batches / (turns - rests));
        long rolledBack = counters.RolledBack - atLastAdjustment.RolledBack;
        long processed = counters.Processed - atLastAdjustment.Processed;
        double undoneShare = (double)rolledBack / Math.Max(1, processed);
        bool rollbacksAreCheap = undoneShare * stretch <= BreakEven * messagesPerTurn;
        bool messagesAreCostly = Events < EventsPerMessage * messagesPerTurn;

        // If this LP often waits for its peers, they wait for it too, and longer turns make them wait longer. That is
        // worth it only if it writes to many of them.
        bool waitingIsCheap = rests <= turns / 4 || stretch < messagesPerTurn / 2;
        bool stretchingPays = rollbacksAreCheap && messagesAreCostly && waitingIsCheap;
        stretch = Math.Clamp(stretch * (stretchingPays ? StretchUp : StretchDown), 1, MaxStretch);

        atLastAdjustment = counters;
        turns = 0;
        rests = 0;
        batches = 0;
    }
}
