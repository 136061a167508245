using System.Diagnostics;
using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;
using Warpline.Federating;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Lookback;
using Warpline.Plans;
using Warpline.Rollback;
using Warpline.Routing;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Execution;

/// <summary>
/// The parts of one LP that every protocol shares, wired together. It has no logic of its own: a protocol drives the
/// parts, and each part is given only those others that it uses.
/// </summary>
internal sealed class LpEngine
{
    /// <summary>In one turn each, the LPs may together take this fraction of the memory budget.</summary>
    private const int TurnsPerBudget = 16;

    private readonly EventCounter counter = new();

    /// <summary>
    /// Makes the LP with its components, which are neither started nor restored. If the node has a predecessor, it
    /// takes them over with their events.
    /// </summary>
    public LpEngine(NodeContext node, int lp, ITransport transport)
    {
        Node = node;
        Lp = lp;
        var packer = new PayloadPacker(Plan.Objects);
        var alarm = new GrowthAlarm(node.Tuning.Memory / TurnsPerBudget / node.Partition.Lps);
        RetiredLp? same = node.KeepsPlacement ? node.Predecessor!.Find(lp) : null;
        Rows = new PendingRows(Plan.Outputs.Count, lp);
        Pending = TakePending(same, new PayloadMemory(packer, alarm));
        History = new History(alarm);
        IReadOnlyList<(int First, int Count)> ranges = node.Partition.RangesOf(lp);
        Statistics = new StatisticsTable(
            Plan.GroupsIn(ranges).Select(share => (share.Group.Statistics, share.Members)),
            Plan.Options.Warmup,
            Plan.SampleTimes,
            same?.Statistics
        );
        Channels = new ReliableChannels(node, lp, transport, Pending, LocalMinimum, counter);
        Context = new HandlerContext(
            Plan,
            new Ownership(lp, node.Owners, ranges),
            Pending,
            Channels,
            History,
            Statistics,
            Notes
        )
        {
            Receivers = node.Receivers,
            Members = node.Members,
            Packer = packer,
            Rows = Rows,
            Graphs = new GraphSaver(Plan.Objects),
        };
        Router = new EventRouter(Context, Pending, Channels);
        Context.Router = Router;
        Context.Impacts = node.Lookback.Impacts ? new ImpactTimes(Context, node.Lookback) : null;

        Components = new ComponentTable(node, Context, Statistics);
        var saver = new StateSaver(node, Context, History, Pending, Components);
        Saver = saver;
        Rollback = new RollbackManager(node, Context, Pending, History, saver, Router, Notes, counter);
        var stretches = new ReorderedStretches(History);
        Fossils = new FossilCollector(History, stretches, Pending.Boxes, Statistics);
        var absorption = new Absorption(node, Context, History, saver, Rollback, stretches, Notes, counter);
        Constraint = new LookbackConstraint(node, Context, Pending, Components, Statistics, Notes, counter);
        OutOfTurn = new OutOfTurn(node, Context, Pending, counter);
        Loop = new EventLoop(
            Plan,
            Context,
            Pending,
            History,
            saver,
            Rollback,
            absorption,
            Constraint,
            OutOfTurn,
            Notes,
            counter
        );
        alarm.EndTurn = Loop.EndTurn;
        Context.CountOf = Components.CountOf;
        if (node.Tuning.Last is { } last)
        {
            Loop.EndAt(last);
        }

        Router.OnOverdueTimerCancelled = Loop.OnOverdueTimerCancelled;
        Federates = new FederateInput(Context, Pending, Components.HasFederate);
        Pending.Queue.Targets = node.Partition.CountOf(lp) > Prefetch.WorthwhileAbove ? node.Receivers : null;
    }

    public NodeContext Node { get; }

    public int Lp { get; }

    public ModelPlan Plan => Node.Plan;

    public ComponentTable Components { get; }

    public HandlerContext Context { get; }

    public PendingEvents Pending { get; }

    public EventLoop Loop { get; }

    public EventRouter Router { get; }

    public ReliableChannels Channels { get; }

    public LocalMinimum LocalMinimum { get; } = new();

    public History History { get; }

    public StateSaver Saver { get; }

    public RollbackManager Rollback { get; }

    public FossilCollector Fossils { get; }

    public LookbackConstraint Constraint { get; }

    public OutOfTurn OutOfTurn { get; }

    public FederateInput Federates { get; }

    public StatisticsTable Statistics { get; }

    public Notes Notes { get; } = new();

    public PendingRows Rows { get; }

    public ref Counters Counters => ref counter.Counters;

    /// <inheritdoc cref="EventCounter.Fingerprint"/>
    public ulong Fingerprint => counter.Fingerprint;

    /// <summary>
    /// The earliest event that the LP may yet run with no message from another: a pending one, or one from a federate.
    /// </summary>
    public Stamp First => Stamp.Min(Pending.First, Federates.EarliestInput);

    /// <summary>Runs every component's <c>Start</c>, for an epoch that begins at time 0.</summary>
    public void Start() => Loop.Start(Components.Members);

    /// <summary>Ends a quiescent LP, so that others can take its components over.</summary>
    public RetiredLp Retire()
    {
        Debug.Assert(History.Count == 0 && Pending.Count == Pending.Queue.Count, "Nothing is speculative or parked.");
        Rollback.CompactQueue();
        Pending.Queue.Visit((in _) => false);

        // A collection inside some object may still refer to the history. That must not keep the whole LP in memory.
        History.Alarm.EndTurn = null;
        History.Shrink();
        return new RetiredLp(Node, Lp, Pending, Statistics);
    }

    private PendingEvents TakePending(RetiredLp? same, PayloadMemory memory)
    {
        if (same is not null)
        {
            return PendingEvents.TakeOver(same.Pending, memory);
        }

        RetiredLp? kept = Node.Succession?.QueueFor(Lp);
        PendingEvents pending = kept is null
            ? new PendingEvents(memory)
            : PendingEvents.TakeShareOf(kept.Pending, memory, Node.Owners, Lp);
        foreach (RetiredLp retired in Node.Succession?.SourcesOf(Lp).Where(source => source != kept) ?? [])
        {
            pending.AddShareOf(retired.Pending, Node.Owners, Lp);
        }

        return pending;
    }
}
