using Warpline.Events;
using Warpline.Federating;
using Warpline.Gvt;
using Warpline.Statistics;

namespace Warpline.Protocols;

internal enum CoordinatorState
{
    Running,

    /// <summary>Every event before the limit is committed, none after it has run, and nothing is in flight.</summary>
    Quiescent,
    Failed,

    /// <summary>The model has stopped the run at an event that the LPs may have gone past.</summary>
    Overshot,
}

/// <summary>
/// The coordinator's half of every protocol. It runs one GVT round after another (<see cref="GvtRounds"/>), commits the
/// rows and faults that they bring, and stops the LPs at the end of the run or at a checkpoint's <em>cut</em>.
/// </summary>
/// <remarks>
/// A cut lowers the limit that polls carry. Each LP undoes what it has run from the limit on. If one reports that it
/// has done something irreversible there, the limit moves past that. The run is quiescent after a round that began with
/// GVT at the limit, and in which every batch had been acknowledged.
/// <para>
/// An epoch that knows its last event comes to rest twice: just before that event's time, where a checkpoint may be
/// taken, and when the event has committed. In between, the LPs drop the events that follow it.
/// </para>
/// </remarks>
/// <param name="terms">The epoch.</param>
/// <param name="reporters">How many LPs or relays report directly.</param>
/// <param name="start">The time of the checkpoint that the epoch starts from.</param>
/// <param name="send">Sends a poll to one reporter.</param>
/// <param name="output">Takes the committed rows.</param>
internal sealed class Coordinator(
    EpochTerms terms,
    int reporters,
    double start,
    Action<int, Poll> send,
    IOutputSink output
)
{
    /// <summary>
    /// After this many rounds under memory pressure, all speculation is undone and every anti-message has met its twin.
    /// </summary>
    private const int MaxRoundsOverBudget = 6;

    private readonly GvtRounds rounds = new(reporters, start, send);
    private readonly NoteCommitter committer = new(terms.Plan, output);
    private int roundsOverBudget;
    private bool cutWanted;

    /// <summary>The limit while there is no cut.</summary>
    private double end;

    /// <summary>No federate will send for a time before this.</summary>
    private double federatesBarrier = double.PositiveInfinity;

    public CoordinatorState State { get; private set; }

    public Stamp Gvt => rounds.Gvt;

    /// <inheritdoc cref="Poll.Limit"/>
    public double Limit { get; private set; } = terms.Plan.Until;

    /// <summary>
    /// No event runs at or after this time, though those at time 0 always may. It holds a run to real time, or to
    /// something outside. Once the run has begun it can only be raised.
    /// </summary>
    public double Barrier
    {
        get;
        set
        {
            field = Math.Max(value, Rounds == 0 ? Math.Max(start, double.Epsilon) : field);
            if (IsWaiting && field > Gvt.Time)
            {
                BeginRound();
            }
        }
    } = double.PositiveInfinity;

    /// <summary>
    /// Holds the run to its federates' promises, with a barrier of its own. Null if the model has none.
    /// </summary>
    public TimeManager? Federates { get; init; }

    /// <summary>Whether the run stands at a barrier, with no round under way.</summary>
    public bool IsWaiting { get; private set; }

    public long Rounds => rounds.Round;

    /// <inheritdoc cref="GvtRounds.Latest"/>
    public Report Latest => rounds.Latest;

    public Failure? Failure { get; private set; }

    /// <inheritdoc cref="NoteCommitter.Last"/>
    public LastEvent? Last => committer.Last;

    /// <summary>Whether the run has ended at its last event, and no LP has run a later one.</summary>
    public bool IsAtLast => Last is not null && (terms.Protocol.IsSequential() || Last == terms.Tuning.Last);

    public bool IsFinished => State == CoordinatorState.Quiescent && (IsAtLast || Gvt.Time >= FinalLimit);

    private double FinalLimit => terms.Tuning.Last is { } last ? Math.BitIncrement(last.Key.Time) : terms.Plan.Until;

    private double EffectiveBarrier => Math.Min(Barrier, federatesBarrier);

    /// <summary>Starts the run, or goes on from a cut.</summary>
    public void Resume()
    {
        double reached = Rounds == 0 ? start : Limit;
        end = reached < terms.Tuning.Last?.Key.Time ? terms.Tuning.Last.Key.Time : FinalLimit;
        State = CoordinatorState.Running;
        Limit = end;
        cutWanted = false;
        BeginRound();
    }

    /// <summary>Asks the LPs to stop as soon after GVT as they can.</summary>
    public void Cut()
    {
        cutWanted = true;
        if (IsWaiting)
        {
            BeginRound();
        }
    }

    /// <summary>Goes on if a federate's request allows it.</summary>
    public void Wake()
    {
        if (IsWaiting && Federates?.NeedsRound == true)
        {
            BeginRound();
        }
    }

    public void Receive(Report report)
    {
        if (State == CoordinatorState.Running && rounds.Receive(report, federatesBarrier))
        {
            EndRound(rounds.Poll!, rounds.Latest);
        }
    }

    /// <inheritdoc cref="GvtRounds.Tick"/>
    public void Tick()
    {
        if (State == CoordinatorState.Running)
        {
            rounds.Tick();
        }
    }

    private void BeginRound()
    {
        Import? import = null;
        if (Federates is not null)
        {
            (federatesBarrier, import) = Federates.Release();
        }

        IsWaiting = false;
        rounds.Begin(
            new Poll(terms.Epoch, Rounds + 1, Gvt, Limit, roundsOverBudget > 0, rounds.Lbts, EffectiveBarrier)
            {
                Import = import,
                Expected = Latest.Sent,
            }
        );
    }

    private void EndRound(Poll poll, Report all)
    {
        Note[] notes = NoteCommitter.InEventOrder(all.Notes);
        Failure = committer.Commit(notes, all.Rows) ?? CheckBudget(poll, all);
        if (Failure is not null)
        {
            State = CoordinatorState.Failed;
            return;
        }

        if (Last is not null)
        {
            OnStop();
            return;
        }

        Federates?.Observe(notes, all.Earliest.Time);
        if (all.IrreversibleUpTo >= Limit)
        {
            Limit = Math.BitIncrement(all.IrreversibleUpTo);
        }
        else if (poll.Gvt.Time >= Limit && all.AllAcknowledged)
        {
            State = CoordinatorState.Quiescent;
            return;
        }

        if (cutWanted && Limit == end)
        {
            double soonest = Math.Min(EffectiveBarrier, Math.BitIncrement(Gvt.Time));
            Limit = Math.Min(Limit, Math.Max(soonest, Math.BitIncrement(all.IrreversibleUpTo)));
        }

        // At the barrier, another round could change nothing.
        bool isAtBarrier = poll.Gvt.Time >= EffectiveBarrier && Gvt.Time < Limit && all.AllAcknowledged;
        IsWaiting = isAtBarrier && roundsOverBudget == 0 && Federates?.NeedsRound != true;
        if (!IsWaiting)
        {
            BeginRound();
        }
    }

    private void OnStop()
    {
        State = IsAtLast ? CoordinatorState.Quiescent : CoordinatorState.Overshot;
        if (Federates is not null)
        {
            State = CoordinatorState.Failed;
            Failure = new Failure(
                terms.Plan.NameOf(Last!.Component),
                Last.Key.Time,
                "its stop",
                "A run with federates cannot be stopped by its model. Give it an end time, or let them resign.",
                ""
            );
        }
    }

    /// <summary>Fails the run if it stays over its memory budget with all speculation undone.</summary>
    private Failure? CheckBudget(Poll poll, Report all)
    {
        if (!all.OverBudget)
        {
            roundsOverBudget = 0;
        }
        else
        {
            roundsOverBudget = poll.UnderMemoryPressure && all.AllAcknowledged ? roundsOverBudget + 1 : 1;
        }

        if (roundsOverBudget <= MaxRoundsOverBudget)
        {
            return null;
        }

        return new Failure(
            terms.Plan.Model.Name,
            Gvt.Time,
            "the event queue",
            $"{all.Pending} pending events take more than the memory budget of "
                + $"{terms.Tuning.Memory >> 20} MB for each node. "
                + $"Look for events that multiply without end, or raise the budget with --tune memory=SIZE.",
            ""
        );
    }
}
