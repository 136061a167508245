using Warpline.Events;
using Warpline.Execution;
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
internal sealed class Coordinator(EpochTerms terms, int reporters, double start, Action<int, Poll> send, IOutputSink output)
{
    /// <summary>Enough rounds for every cancellation to have met its twin.</summary>
    private const int FrugalRounds = 6;

    private readonly Reduction reduction = new(reporters);
    private readonly HashSet<int> witnesses = [];
    private double witnessTime;
    private long roundAtLastTick;
    private int overBudget;
    private bool cutWanted;
    private bool isWaiting;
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
            if (isWaiting && field > Gvt.Time) Poll();
        }
    } = double.PositiveInfinity;

    public long Rounds => reduction.Poll?.Round ?? 0;

    /// <summary>The merged report of the last whole round.</summary>
    public Report Latest { get; private set; } = new();

    public Failure? Failure { get; private set; }

    public bool IsFinished => State == CoordinatorState.Quiescent && Gvt.Time >= terms.Plan.Until;

    /// <summary>Starts the run, or goes on from a cut.</summary>
    public void Resume()
    {
        (State, Limit, cutWanted) = (CoordinatorState.Running, terms.Plan.Until, false);
        Poll();
    }

    /// <summary>Asks the LPs to come to rest as soon after GVT as they can.</summary>
    public void Cut()
    {
        cutWanted = true;
        if (isWaiting) Poll();
    }

    public void Receive(Report report)
    {
        if (State != CoordinatorState.Running || !reduction.Add(report)) return;
        Report all = Latest = reduction.Result!;
        Poll asked = reduction.Poll!;
        if (all.Notes.Count > 0) Commit(all.Notes);
        Gvt = Stamp.Max(Gvt, all.Earliest);
        safe = Stamp.Max(safe, all.Safe);
        CheckBudget(all, asked);
        if (Failure is not null)
        {
            State = CoordinatorState.Failed;
            return;
        }

        if (all.Floor >= Limit)
        {
            Limit = Math.BitIncrement(all.Floor);
        }
        else if (asked.Gvt.Time >= Limit && all.Quiet)
        {
            State = CoordinatorState.Quiescent;
            return;
        }

        if (cutWanted && Limit == terms.Plan.Until) Limit = Math.Min(Limit, Math.Max(Math.Min(Barrier, Math.BitIncrement(Gvt.Time)), Math.BitIncrement(all.Floor)));

        // At the barrier, another round could change nothing.
        isWaiting = asked.Gvt.Time >= Barrier && Gvt.Time < Limit && all.Quiet && overBudget == 0;
        if (!isWaiting) Poll();
    }

    /// <summary>Polls again those that have left a round unanswered for a whole tick.</summary>
    public void Tick()
    {
        if (State == CoordinatorState.Running && Rounds == roundAtLastTick && reduction.Poll is { } poll)
            foreach (int reporter in reduction.Missing) send(reporter, poll);
        roundAtLastTick = Rounds;
    }

    private void Poll()
    {
        var poll = new Poll(terms.Epoch, Rounds + 1, Gvt, Limit, overBudget > 0, safe, Barrier);
        isWaiting = false;
        reduction.Begin(poll);
        for (int reporter = 0; reporter < reporters; reporter++) send(reporter, poll);
    }

    private void CheckBudget(Report all, Poll asked)
    {
        overBudget = !all.OverBudget ? 0 : asked.Frugal && all.Quiet ? overBudget + 1 : 1;
        if (overBudget <= FrugalRounds) return;
        Failure ??= new Failure(terms.Plan.Model.Name, Gvt.Time, "the event queue", $"{all.Pending} pending events take more than the memory budget of "
            + $"{terms.Tuning.Memory >> 20} MB for each node. Look for events that multiply without end, or raise the budget with --tune memory=SIZE.", "");
    }

    private void Commit(IReadOnlyList<Note> notes)
    {
        // The sort is stable, so one event's rows keep their order.
        foreach (Note note in notes.Order(Comparer<Note>.Create((a, b) => Event.CompareKeys(a.Cause, b.Cause))))
        {
            if (note.Cause.Time != witnessTime) witnesses.Clear();
            witnessTime = note.Cause.Time;
            switch (note.Kind)
            {
                case NoteKind.Row:
                    output.Append(terms.Plan.Outputs[note.Output], note.Text);
                    break;
                case NoteKind.Witness:
                    witnesses.Add(note.Cause.Target);
                    break;
                default:
                    Failure = Faults.Describe(terms.Plan, note, witnesses);
                    return;
            }
        }
    }
}
