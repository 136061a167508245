using Warpline.Execution;
using Warpline.Hosting;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Decides whether one LP uses pipelined and aggregate events, and how far ahead they may run. Under <c>auto</c> it
/// tries those that no setting fixes. A trial takes turns with the present choice in short slices, so that a noisy
/// machine slows both alike. It needs no switch, since each LP may choose for itself.
/// </summary>
internal sealed class OutOfTurnTuner
{
    /// <summary>The reach is halved if more than this share of the events is undone, and else grows.</summary>
    private const double TolerableWaste = 0.02;
    private const double ReachStep = 1.1;
    private const int EventsPerAdjustment = 512;

    // A trial has this many slices of so many busy seconds, and must win by this factor.
    private const int Slices = 16;
    private const double SliceSeconds = 0.002;
    private const double Margin = 1.04;

    // The busy time between trials doubles from the one to the other.
    private const double ShortestWait = 0.25;
    private const double LongestWait = 30;

    private readonly OutOfTurn outOfTurn;

    /// <summary>Each turns one technique on or off.</summary>
    private readonly List<Action> toggles = [];

    /// <summary>What the present choice and the tried one have done in this trial.</summary>
    private readonly (long Events, double Seconds)[] scores = new (long, double)[2];
    private Counters atAdjustment;
    private Counters atSlice;
    private double wait = ShortestWait;
    private int trials;
    private int? slice;

    public OutOfTurnTuner(OutOfTurn outOfTurn, Tuning tuning)
    {
        this.outOfTurn = outOfTurn;
        outOfTurn.Pipelines = tuning.Pipeline ?? false;
        outOfTurn.Aggregates = tuning.Aggregate ?? false;
        if (tuning is { IsAutomatic: true, Pipeline: null })
        {
            toggles.Add(() => outOfTurn.Pipelines ^= true);
        }

        if (tuning is { IsAutomatic: true, Aggregate: null })
        {
            toggles.Add(() => outOfTurn.Aggregates ^= true);
        }
    }

    public bool IsOn => outOfTurn.Pipelines || outOfTurn.Aggregates;

    /// <summary>Called once a round, with GVT's advance.</summary>
    public void OnPoll(in Counters counters, double advance)
    {
        if (IsOn)
        {
            AdjustReach(counters, advance);
        }

        double busy = counters.BusySeconds - atSlice.BusySeconds;
        if (toggles.Count > 0 && busy >= (slice is null ? wait : SliceSeconds))
        {
            EndSlice(counters.Executed - atSlice.Executed, busy);
            atSlice = counters;
            atAdjustment = counters;
        }
    }

    private void AdjustReach(in Counters counters, double advance)
    {
        long processed = counters.Processed - atAdjustment.Processed;
        if (processed < EventsPerAdjustment || !double.IsFinite(advance))
        {
            return;
        }

        // An event that runs more than a round ahead keeps the history from being freed.
        bool isWasteful = counters.RolledBack - atAdjustment.RolledBack > TolerableWaste * processed;
        double longer = Math.Min(advance, (outOfTurn.Reach * ReachStep) + (advance / EventsPerAdjustment));
        outOfTurn.Reach = isWasteful ? outOfTurn.Reach / 2 : Math.Max(longer, outOfTurn.Reach / ReachStep);
        atAdjustment = counters;
    }

    /// <summary>The tried choice runs in the odd slices, and so in the last.</summary>
    private void EndSlice(long events, double seconds)
    {
        if (slice is not { } ended)
        {
            Array.Clear(scores);
            slice = 0;
            return;
        }

        ref (long Events, double Seconds) score = ref scores[ended % 2];
        score = (score.Events + events, score.Seconds + seconds);
        slice = ended + 1;
        bool hasWon = slice == Slices && RateOf(1) > Margin * RateOf(0);
        if (!hasWon)
        {
            toggles[trials % toggles.Count]();
        }

        if (slice == Slices)
        {
            slice = null;
            trials++;
            wait = trials % toggles.Count == 0 ? Math.Min(LongestWait, 2 * wait) : wait;
        }
    }

    private double RateOf(int choice) => scores[choice].Events / scores[choice].Seconds;
}
