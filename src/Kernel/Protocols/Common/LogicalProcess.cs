using System.Diagnostics;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols;

/// <summary>
/// An LP's half of a protocol: a state machine that takes batches, polls and ticks, works in turns, and answers
/// through a transport. This class is what all protocols share. A subclass decides which events may run.
/// </summary>
/// <remarks>
/// Its host calls <see cref="Turn"/> after every message, and again for as long as that returns true. A turn calls
/// <see cref="Advance"/>, sends the batches that it filled, and answers the open poll if it is time.
/// </remarks>
internal abstract class LogicalProcess
{
    /// <summary>
    /// The node's count of memory is shared between threads, so it is told only of changes this large.
    /// </summary>
    private const int ChargeStep = 16 * 1024;

    /// <summary>
    /// After this many events, an LP that answers at rest answers anyway, so that progress shows and a cut need not
    /// wait.
    /// </summary>
    private const int LongSuperstep = 1 << 17;

    private readonly ITransport transport;
    private Report? lastReport;
    private long charged;
    private long processedAtPoll;

    protected LogicalProcess(NodeContext node, int lp, ITransport transport)
    {
        this.transport = transport;
        node.Tuning.Check(node.Plan);
        node.CountLp();
        Engine = new LpEngine(node, lp, transport);
        Reporter = lp;
        Poll = new Poll(
            node.Epoch,
            Round: 0,
            Gvt: Stamp.Zero,
            Limit: 0,
            UnderMemoryPressure: false,
            Lbts: Stamp.Zero,
            Barrier: 0
        );
    }

    public LpEngine Engine { get; }

    /// <summary>This LP's number among those that report to the same parent.</summary>
    public int Reporter { get; set; }

    /// <summary>The latest poll. Until the first one comes, its limit lets nothing run.</summary>
    protected Poll Poll { get; private set; }

    protected Stamp Gvt => Poll.Gvt;

    /// <summary>
    /// Only events before this may run, under any protocol: the end of the run, a checkpoint's cut or a barrier.
    /// </summary>
    protected Stamp Limit => Stamp.At(Math.Min(Poll.Limit, Poll.Barrier));

    /// <summary>
    /// The least lookahead of the links that <see cref="Poll.Lbts"/> is to protect. With the default of 0, LBTS is just
    /// after GVT: it lets the earliest events run, and none that they could cause.
    /// </summary>
    protected virtual double Lookahead => 0;

    /// <summary>
    /// Whether a round is a barrier. If so, the LP answers a poll only when it has run all that it may, and all that it
    /// sent is acknowledged or counted. If not, it answers at the end of a turn and goes on working.
    /// </summary>
    protected virtual bool AnswersAtRest => false;

    /// <summary>
    /// Whether no other LP can run what this one sends before the next round. A batch then goes only when it is full,
    /// or when the LP is about to answer.
    /// </summary>
    protected virtual bool BatchesCanWait => false;

    /// <summary>
    /// The time of the latest event that is in the history, but whose message has left and cannot be cancelled.
    /// </summary>
    protected virtual double LatestFinalSend => 0;

    /// <summary>Whether it has yet to answer the latest poll.</summary>
    protected bool OwesAnswer => Poll.Round > Engine.LocalMinimum.ReportedRound;

    /// <summary>
    /// Whether the LP has events that only a new round can free. It then answers at once, and has a further turn, in
    /// which it may go on with other events.
    /// </summary>
    protected virtual bool NeedsRound => false;

    private bool IsInSuperstep => AnswersAtRest && Engine.Counters.Processed - processedAtPoll < LongSuperstep;

    /// <summary>Whether the coordinator can go no further until every batch is acknowledged.</summary>
    private bool RunWaitsForBatches => Gvt >= Limit || Poll.UnderMemoryPressure;

    public void Receive(Batch batch)
    {
        if (batch.Epoch == Poll.Epoch)
        {
            Engine.Channels.Receive(batch);
        }
    }

    public void Receive(Poll poll)
    {
        if (poll.Epoch != Poll.Epoch)
        {
            return;
        }

        // A repeated poll means that the answer was lost.
        if (poll.Round == lastReport?.Round)
        {
            transport.Send(lastReport);
        }

        if (poll.Round <= Poll.Round)
        {
            return;
        }

        Debug.Assert(poll.Gvt >= Gvt, "GVT never falls.");
        if (Poll.Round == 0)
        {
            NoteCountsSoFar();
        }

        Poll previous = Poll;
        Poll = poll;
        processedAtPoll = Engine.Counters.Processed;

        // A cut copies the queue, and a compaction looks through it, so for those no event may be parked.
        bool isCut = poll.Limit < previous.Limit;
        Engine.Pending.Unpark(poll.UnderMemoryPressure || isCut ? Stamp.Never : poll.Lbts);
        if (poll.UnderMemoryPressure)
        {
            UndoAllSpeculation();
        }

        if (isCut)
        {
            Engine.Rollback.RollBackAll(Stamp.At(poll.Limit));
        }

        if (poll.UnderMemoryPressure)
        {
            Engine.Rollback.CompactQueue();
        }

        Engine.Fossils.Collect(Gvt);
        if (poll.UnderMemoryPressure)
        {
            Engine.Rollback.FreeCommittedCopies();
        }

        if (Engine.Channels.Supersteps is { } supersteps)
        {
            supersteps.OnPoll(poll);
            Engine.Channels.DefersAcknowledgements = !RunWaitsForBatches;
        }

        Engine.Federates.Receive(poll.Import, poll.Barrier);
        OnPoll(previous);
    }

    /// <summary>Marks the passing of real time, after which an unacknowledged batch counts as lost.</summary>
    public void Tick() => Engine.Channels.Tick();

    /// <summary>
    /// Runs some events and sends what they caused. Returns whether there is more to do without a new message.
    /// </summary>
    /// <param name="events">How many events to run at most.</param>
    /// <param name="sync">
    /// Whether to write to other nodes and answer the poll now. An LP with nothing to do always does.
    /// </param>
    public bool Turn(int events, bool sync)
    {
        if (Engine.Channels.Supersteps?.HasAllInput() == false)
        {
            // A sender repeats only its oldest batches, so it may need an acknowledgement to get to the missing one.
            Engine.Channels.Flush(toOtherNodes: true);
            return false;
        }

        GrowthAlarm alarm = Engine.History.Alarm;
        alarm.BeginTurn();
        bool more = !Engine.Node.IsOverBudget && (Advance(events) == 0 || alarm.HasRung);
        if (Engine.Pending.NeedsCompaction)
        {
            Engine.Rollback.CompactQueue();
        }

        Engine.Counters.Saved = Engine.History.Head - Engine.History.RecordsWithoutState;
        ChargeMemory();
        if (more && BatchesCanWait && IsInSuperstep)
        {
            return true;
        }

        bool needsRound = OwesAnswer && NeedsRound;
        sync |= !more || needsRound;
        Engine.Channels.Flush(toOtherNodes: sync);
        if (sync && OwesAnswer && IsTimeToAnswer(more))
        {
            Answer();
            return more || needsRound;
        }

        return more;
    }

    /// <summary>Runs the events that the protocol allows now. They must be before <see cref="Limit"/>.</summary>
    /// <param name="allowance">How many events it may run in this turn.</param>
    /// <returns>
    /// What is left of the allowance. Anything above 0 says that the LP can do nothing more until a message comes.
    /// </returns>
    protected abstract int Advance(int allowance);

    /// <summary>
    /// Runs the events before a horizon with the protocol's policy, and returns what is left of the allowance. The
    /// default saves no state, so no event before the horizon may still be to come.
    /// </summary>
    protected virtual int Run(Stamp horizon, int allowance) => RunAndCommit(horizon, allowance);

    /// <summary>
    /// Runs the events before a horizon with no state saved, and returns what is left of the allowance.
    /// </summary>
    protected int RunAndCommit(Stamp horizon, int allowance)
    {
        CommitAll policy = default;
        return Engine.Loop.Run(ref policy, horizon, allowance);
    }

    /// <summary>
    /// Like <see cref="Run"/>, but with at most <paramref name="room"/> events beyond GVT. Those at GVT itself always
    /// run, so that no throttle can stall the run.
    /// </summary>
    protected int RunThrottled(Stamp horizon, int room, int allowance)
    {
        Debug.Assert(room <= allowance, "The room is a part of the allowance.");
        if (Poll.UnderMemoryPressure)
        {
            room = 0;
        }

        int roomLeft = room > 0 ? Run(horizon, room) : 0;
        bool wasThrottled = roomLeft == 0 && room < allowance;
        return wasThrottled ? Run(Stamp.Min(horizon, Gvt.Next), allowance - room) : allowance - room + roomLeft;
    }

    /// <summary>A new round has begun, and fossils have been collected.</summary>
    protected virtual void OnPoll(Poll previous) { }

    /// <summary>
    /// Tells the coordinator where the counts stand that stop rules watch, before any event adds to them.
    /// </summary>
    private void NoteCountsSoFar()
    {
        foreach (Statistics.StopRule rule in Engine.Plan.StopRules)
        {
            if (rule.Figure == Statistics.WatchedFigure.Count && !Engine.Context.Halts)
            {
                long count = Engine.Components.CountOf(rule.Statistic);
                Engine.Notes.Add(new Note(default, NoteKind.Count) { Gain = (rule.Number, count) }, record: null);
            }
        }
    }

    private void UndoAllSpeculation()
    {
        Engine.Rollback.RollBackAll(Gvt.Next);

        // An event at GVT itself cannot commit yet. If it stayed, so would all the undone records behind it.
        if (Engine.History.Count > 0 && Engine.History.IsMostlyBefore(Gvt))
        {
            Engine.Rollback.RollBackAll(Gvt);
        }
    }

    private void ChargeMemory()
    {
        long events = (long)Engine.Pending.Count + Engine.Channels.InFlight;
        long bytes = (events * Event.Size) + Engine.Pending.Memory.Bytes + Engine.History.Bytes;
        if (Math.Abs(bytes - charged) < ChargeStep && !Poll.UnderMemoryPressure)
        {
            return;
        }

        Engine.Node.Charge(bytes - charged);
        charged = bytes;
    }

    private bool IsTimeToAnswer(bool more)
    {
        bool awaitsNothing = Engine.Channels.InFlight == 0 || Engine.Channels.DefersAcknowledgements;
        if (IsInSuperstep)
        {
            return !more && awaitsNothing;
        }

        // In these cases the run waits for this LP's batches, and another round before they are acknowledged would
        // change nothing.
        return awaitsNothing || !(RunWaitsForBatches || Engine.Channels.EarliestUnacknowledged <= Gvt);
    }

    private void Answer()
    {
        Debug.Assert(!Engine.Channels.HasUnsent, "A batch that is still open would be counted nowhere.");
        CountedSupersteps? supersteps = Engine.Channels.Supersteps;
        (EventCount[] sent, Stamp earliestCounted) = supersteps?.Report() ?? ([], Stamp.Never);
        (Stamp earliest, Stamp lbts) = Engine.LocalMinimum.Report(
            Poll.Round,
            Engine.Context.HasHalted ? Stamp.Never : Stamp.Min(Engine.Pending.First, earliestCounted),
            supersteps is null ? Engine.Channels.EarliestUnacknowledged : Stamp.Never,
            Engine.Router.Outbox?.Earliest ?? Stamp.Never,
            Lookahead
        );
        Note[] committed = Engine.Notes.Take(Gvt);
        lastReport = new Report
        {
            Epoch = Poll.Epoch,
            Round = Poll.Round,
            From = Reporter,
            Earliest = earliest,
            Lbts = Stamp.Min(lbts, Engine.Federates.EarliestInput),
            Laggard = Engine.Lp,
            IrreversibleUpTo = Math.Max(Engine.Loop.LatestCommitted, LatestFinalSend),

            // A gateway may have acknowledged events that it has not passed on yet.
            AllAcknowledged = Engine.Channels.InFlight == 0 && sent.Length == 0,
            Sent = sent,
            OverBudget = Engine.Node.IsOverBudget,
            Pending = Engine.Pending.Count,
            Counters = Engine.Counters,
            Notes = Poll.Import is { WantsTentative: true } ? [.. committed, .. Engine.Notes.Tentative()] : committed,
            Rows = Engine.Rows.Take(Gvt),
        };
        transport.Send(lastReport);
    }
}
