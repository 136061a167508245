using Warpline.Events;
using Warpline.Execution;
using Warpline.Federating;
using Warpline.Statistics;

namespace Warpline.Gvt;

internal enum CoordinatorState
{
    Running,

    /// <summary>Every event before the limit is committed, none after it has run, and nothing is in flight.</summary>
    Quiescent,

    Failed,
}

/// <summary>
/// The coordinator's half of every protocol. It polls the LPs in rounds while they go on working; the least of their
/// answers is GVT. It merges committed rows and faults into event order, and brings the LPs to rest at the end of
/// the run or at a cut.
/// </summary>
internal sealed class Coordinator(
    EpochTerms terms,
    int reporters,
    double start,
    Action<int, Poll> send,
    IOutputSink output
)
{
    /// <summary>Enough rounds for every cancellation to have met its twin.</summary>
    private const int FrugalRounds = 6;

    private readonly Reduction reduction = new(reporters);
    private readonly HashSet<int> witnesses = [];
    private double witnessTime;
    private long roundAtLastTick;
    private int overBudget;
    private bool cutWanted;
    private double promised = double.PositiveInfinity;
    private Stamp safe = Stamp.At(start);

    public CoordinatorState State { get; private set; }

    public Stamp Gvt { get; private set; } = Stamp.At(start);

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
                Poll();
            }
        }
    } = double.PositiveInfinity;

    /// <summary>Holds the run to its federates' promises, with a barrier of its own. Null if the model has none.</summary>
    public TimeManager? Federates { get; init; }

    /// <summary>Whether the run stands at a barrier, with no round under way.</summary>
    public bool IsWaiting { get; private set; }

    public long Rounds => reduction.Poll?.Round ?? 0;

    /// <summary>The merged report of the last whole round.</summary>
    public Report Latest { get; private set; } = new();

    public Failure? Failure { get; private set; }

    public bool IsFinished => State == CoordinatorState.Quiescent && Gvt.Time >= terms.Plan.Until;

    /// <summary>Starts the run, or goes on from a cut.</summary>
    public void Resume()
    {
        State = CoordinatorState.Running;
        Limit = terms.Plan.Until;
        cutWanted = false;
        Poll();
    }

    /// <summary>Asks the LPs to come to rest as soon after GVT as they can.</summary>
    public void Cut()
    {
        cutWanted = true;
        if (IsWaiting)
        {
            Poll();
        }
    }

    /// <summary>Goes on if a federate's request allows it.</summary>
    public void Wake()
    {
        if (IsWaiting && Federates?.NeedsRound == true)
        {
            Poll();
        }
    }

    public void Receive(Report report)
    {
        if (State != CoordinatorState.Running || !reduction.Add(report))
        {
            return;
        }

        Report all = Latest = reduction.Result!;
        Poll asked = reduction.Poll!;

        // The sort is stable, so one event's rows keep their order.
        Note[] notes =
            all.Notes.Count == 0
                ? []
                : [.. all.Notes.Order(Comparer<Note>.Create((a, b) => Event.CompareKeys(a.Cause, b.Cause)))];
        Commit(notes);

        // A federate may yet send for any time from its barrier on.
        Gvt = Stamp.Max(Gvt, Stamp.Min(all.Earliest, Stamp.At(promised)));
        safe = Stamp.Max(safe, all.Lbts);
        CheckBudget(all, asked);
        if (Failure is not null)
        {
            State = CoordinatorState.Failed;
            return;
        }

        Federates?.Observe(notes, all.Earliest.Time);
        if (all.IrreversibleUpTo >= Limit)
        {
            Limit = Math.BitIncrement(all.IrreversibleUpTo);
        }
        else if (asked.Gvt.Time >= Limit && all.AllAcknowledged)
        {
            State = CoordinatorState.Quiescent;
            return;
        }

        if (cutWanted && Limit == terms.Plan.Until)
        {
            Limit = Math.Min(
                Limit,
                Math.Max(
                    Math.Min(Math.Min(Barrier, promised), Math.BitIncrement(Gvt.Time)),
                    Math.BitIncrement(all.IrreversibleUpTo)
                )
            );
        }

        // At the barrier, another round could change nothing.
        IsWaiting =
            asked.Gvt.Time >= Math.Min(Barrier, promised)
            && Gvt.Time < Limit
            && all.AllAcknowledged
            && overBudget == 0
            && Federates?.NeedsRound != true;
        if (!IsWaiting)
        {
            Poll();
        }
    }

    /// <summary>Polls again those that have left a round unanswered for a whole tick.</summary>
    public void Tick()
    {
        if (State == CoordinatorState.Running && Rounds == roundAtLastTick && reduction.Poll is { } poll)
        {
            foreach (int reporter in reduction.Missing)
            {
                send(reporter, poll);
            }
        }

        roundAtLastTick = Rounds;
    }

    private void Poll()
    {
        (promised, Import? import) = Federates?.Release() ?? (promised, null);
        var poll = new Poll(terms.Epoch, Rounds + 1, Gvt, Limit, overBudget > 0, safe, Math.Min(Barrier, promised))
        {
            Import = import,
        };
        IsWaiting = false;
        reduction.Begin(poll);
        for (int reporter = 0; reporter < reporters; reporter++)
        {
            send(reporter, poll);
        }
    }

    private void CheckBudget(Report all, Poll asked)
    {
        overBudget =
            !all.OverBudget ? 0
            : asked.UnderMemoryPressure && all.AllAcknowledged ? overBudget + 1
            : 1;
        if (overBudget <= FrugalRounds)
        {
            return;
        }

        Failure ??= new Failure(
            terms.Plan.Model.Name,
            Gvt.Time,
            "the event queue",
            $"{all.Pending} pending events take more than the memory budget of "
                + $"{terms.Tuning.Memory >> 20} MB for each node. Look for events that multiply without end, or raise the budget with --tune memory=SIZE.",
            ""
        );
    }

    private void Commit(Note[] notes)
    {
        foreach (Note note in notes)
        {
            if (note.Kind is NoteKind.Export or NoteKind.Tentative)
            {
                continue;
            }

            if (note.Cause.Time != witnessTime)
            {
                witnesses.Clear();
            }

            witnessTime = note.Cause.Time;
            switch (note.Kind)
            {
                case NoteKind.Row:
                    output.Append(terms.Plan.Outputs[note.Output], note.Text);
                    break;
                case NoteKind.LoopMember:
                    witnesses.Add(note.Cause.Target);
                    break;
                default:
                    Failure = Faults.Describe(terms.Plan, note, witnesses);
                    return;
            }
        }
    }
}
