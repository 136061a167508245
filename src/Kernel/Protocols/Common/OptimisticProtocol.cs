using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Rollback;

namespace Warpline.Protocols;

/// <summary>
/// What the protocols that roll back share: a bound on the history's length, and <em>early commit</em>. An event that
/// is before LBTS can meet no straggler, so it runs with no state saved, as under a conservative protocol.
/// </summary>
internal abstract class OptimisticProtocol : LogicalProcess
{
    /// <summary>
    /// An LP that ran ahead has little to do in the next round, so its rate is measured over several.
    /// </summary>
    private const int RoundsPerMeasurement = 8;

    /// <summary>A record is freed two rounds after its event, and rounds vary in length.</summary>
    private const int RoundsInHistory = 4;

    /// <summary>The history may grow to this many times its usual length.</summary>
    private const int MostGrowth = 16;

    private readonly FlowControl flowControl;
    private int maxHistory;
    private long executedAtLastSizing;

    /// <summary>No event in the history is later than this.</summary>
    private Stamp reached;
    private (double Gvt, long Executed) lastMeasurement;

    /// <param name="node">What the process's LPs share.</param>
    /// <param name="lp">This LP's number.</param>
    /// <param name="transport">Carries its messages.</param>
    /// <param name="commitsEarly">Whether the protocol calls <see cref="RunSafeEvents"/>.</param>
    protected OptimisticProtocol(NodeContext node, int lp, ITransport transport, bool commitsEarly)
        : base(node, lp, transport)
    {
        maxHistory = node.Tuning.History;
        flowControl = new FlowControl(Engine);

        // With conservative groups, LBTS bounds other links.
        MayCommitEarly = commitsEarly && node.Tuning.Lookahead && !node.HasConservative;
    }

    protected bool MayCommitEarly { get; }

    /// <summary>About how many events this LP could commit early in a round, if it never speculated.</summary>
    protected double EventsPerLookahead { get; private set; }

    /// <summary>
    /// Whether some events run beyond GVT with no record, so that the history's length does not bound them.
    /// </summary>
    protected virtual bool NeedsFlowControl => MayCommitEarly;

    /// <summary>The lower bound on the timestamps of what other LPs will send here.</summary>
    protected virtual Stamp Lbts => Poll.Lbts;

    /// <summary>
    /// Runs and commits the events that no straggler can precede. Returns what is left of the allowance.
    /// </summary>
    protected int RunSafeEvents(int allowance)
    {
        Stamp safe = Stamp.Min(Lbts, Limit);
        if (!MayCommitEarly || Poll.UnderMemoryPressure || reached >= safe || Engine.First >= safe)
        {
            return allowance;
        }

        // An event with no record must not follow one that may still be undone. So the LP first runs all that is
        // pending among its speculative events. Then they are all final, and can be committed ahead of GVT.
        History history = Engine.History;
        if (history.Count > 0)
        {
            allowance = Speculate(reached.Next, allowance);
        }

        bool historyIsFinal = history.Count == 0 || Engine.First > reached;

        // Safe events bypass the outbox, so commit early only while it is empty.
        bool outboxIsEmpty = Engine.Router.Outbox?.IsEmpty ?? true;
        int room = historyIsFinal && outboxIsEmpty ? flowControl.Room(Gvt, allowance) : 0;
        if (room == 0)
        {
            return allowance;
        }

        if (history.Count > 0)
        {
            Engine.Fossils.Collect(Stamp.Never);
            Engine.Loop.LatestCommitted = Math.Max(Engine.Loop.LatestCommitted, reached.Time);
        }

        var logging = new CommitAndLog(Engine.Saver);
        bool needsLog = Engine.Components.HasCoasting || Engine.Components.HasUnsaved;
        int left = needsLog ? Engine.Loop.Run(ref logging, safe, room) : RunAndCommit(safe, room);
        return allowance - room + left;
    }

    /// <summary>
    /// Runs the events before a horizon, and those at GVT, while the history has room. Returns what is left of the
    /// allowance.
    /// </summary>
    protected int Speculate(Stamp horizon, int allowance)
    {
        int room = Math.Clamp(maxHistory - Engine.History.Count - Engine.Constraint.Keys.Count, 0, allowance);
        if (NeedsFlowControl)
        {
            room = flowControl.Room(Gvt, room);
        }

        int left = RunThrottled(Stamp.Min(Limit, Stamp.Max(Gvt.Next, horizon)), room, allowance);
        if (left < allowance)
        {
            reached = Stamp.Max(reached, Stamp.Max(Engine.Context.Current.Stamp, Engine.OutOfTurn.Furthest));
            Engine.OutOfTurn.Furthest = Stamp.Zero;
        }

        return left;
    }

    /// <summary>Whether the first event would run, but for a window.</summary>
    protected bool IsHeldUpAt(Stamp windowEnd)
    {
        Stamp first = Engine.Pending.Queue.First;
        return first >= windowEnd && first < Limit;
    }

    protected abstract override int Run(Stamp horizon, int allowance);

    protected override void OnPoll(Poll previous)
    {
        if (Poll.Round % RoundsPerMeasurement == 0)
        {
            SizeHistory();
        }

        FreeHistoryBehindFarEvents();
        if (MayCommitEarly && Poll.Round % RoundsPerMeasurement == 0 && Gvt.Time > lastMeasurement.Gvt)
        {
            long events = Engine.Counters.Executed - lastMeasurement.Executed;
            EventsPerLookahead = events * Lookahead / (Gvt.Time - lastMeasurement.Gvt);
            lastMeasurement = (Gvt.Time, Engine.Counters.Executed);
        }

        // A cut may have undone the events that set this.
        if (Engine.History.Count == 0)
        {
            reached = Stamp.Zero;
        }
    }

    /// <summary>
    /// Lets the history cover the rounds, which between nodes take a round trip. If it is what limits the events of a
    /// round, this doubles it. An LP that only waits for a slower one gets no more.
    /// </summary>
    private void SizeHistory()
    {
        Tuning tuning = Engine.Node.Tuning;
        long inRound = (Engine.Counters.Executed - executedAtLastSizing) / RoundsPerMeasurement;
        executedAtLastSizing = Engine.Counters.Executed;
        if (tuning.FixedHistory is null && Engine.Channels.HasFarPeer)
        {
            maxHistory = (int)Math.Clamp(RoundsInHistory * inRound, tuning.History, MostGrowth * tuning.History);
        }
    }

    /// <summary>
    /// Records are freed in order, so one event that ran far ahead keeps all the committed ones behind it. It is
    /// undone.
    /// </summary>
    private void FreeHistoryBehindFarEvents()
    {
        History history = Engine.History;
        while (
            history.Count > maxHistory / 2
            && !history[history.Tail].IsUndone
            && history[history.Tail].Event.Stamp > Engine.Pending.Queue.First
            && history.IsMostlyBefore(Gvt)
        )
        {
            Event oldest = history[history.Tail].Event;
            Engine.Rollback.RollBack(Engine.Components.ReceiverAt(oldest.Target), oldest);
            Engine.Fossils.Collect(Gvt);
        }
    }
}
