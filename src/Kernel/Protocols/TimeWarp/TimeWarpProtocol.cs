using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Time Warp (Jefferson 1985). An LP runs events as they come, and rolls back when a straggler or an anti-message shows
/// that one was too early. Engine/Rollback has that mechanism and why it is right. This class decides only how far to
/// speculate: not at all before LBTS, where events are safe, and no further than a window above GVT.
/// </summary>
/// <remarks>
/// If the model has conservative components, their events are parked until LBTS has passed them. LBTS is then GVT plus
/// the lookahead of the links into those components, so all that could cause or cancel such an event is committed.
/// </remarks>
internal sealed class TimeWarpProtocol : OptimisticProtocol
{
    /// <summary>
    /// With this many safe events in a round, speculating is not worth a shared core, or whole copies of state.
    /// </summary>
    private const int EnoughSafeEvents = 256;

    private readonly OptimismWindow window;
    private readonly OutOfTurnTuner outOfTurn;
    private readonly LazyCancellation? outbox;
    private readonly bool hasConservative;

    public TimeWarpProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport, commitsEarly: true)
    {
        window = new OptimismWindow(node.Tuning.Window);
        outOfTurn = new OutOfTurnTuner(Engine.OutOfTurn, node.Tuning);
        hasConservative = node.HasConservative;

        // Finding a lookahead takes a pass over every link, so it is done only if some LP has a use for LBTS.
        if (hasConservative)
        {
            Lookahead = node.Topology.ConservativeLookahead;
        }
        else if (node.Tuning.Lookahead)
        {
            Lookahead = node.CrossLookahead;
        }

        if (node.Tuning.Lazy || node.Tuning.Hold is not null || node.Lookback.Impacts)
        {
            outbox = new LazyCancellation(Engine);
            Engine.Router.UseOutbox(outbox);
        }
    }

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.TimeWarp,
            Name = "timewarp",
            Create = (node, lp, transport) => new TimeWarpProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Optimistic,
            Lookback = LookbackSupport.AllOnRequest,
        };

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => RunsOnlySafeEvents;

    protected override bool BatchesCanWait => RunsOnlySafeEvents;

    private bool RunsOnlySafeEvents =>
        EventsPerLookahead >= EnoughSafeEvents && (Engine.Node.IsOversubscribed || Engine.Components.HasCoasting);

    protected override int Advance(int allowance)
    {
        Stamp windowEnd = Stamp.At(Gvt.Time + window.Width);
        int left = Speculate(RunsOnlySafeEvents ? Lbts : windowEnd, RunSafeEvents(allowance));
        window.Observe(Engine.Context.Current.Time - Gvt.Time, blocked: left > 0 && IsHeldUpAt(windowEnd));
        outbox?.Settle(Gvt, Stamp.Never);
        return left;
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        if (hasConservative)
        {
            var bySyncMode = new BySyncMode(Poll.Lbts, default, Decision.Park);
            return Engine.Loop.Run(ref bySyncMode, horizon, allowance);
        }

        if (outOfTurn.IsOn)
        {
            SpeculateOutOfTurn eager = default;
            return Engine.Loop.Run(ref eager, horizon, allowance);
        }

        SpeculateAll policy = default;
        return Engine.Loop.Run(ref policy, horizon, allowance);
    }

    protected override void OnPoll(Poll previous)
    {
        if (Poll.UnderMemoryPressure)
        {
            window.Shrink();
        }

        window.Adapt(Engine.Counters, Gvt.Time - previous.Gvt.Time, Engine.Node.IsOversubscribed);
        outOfTurn.OnPoll(Engine.Counters, Gvt.Time - previous.Gvt.Time);
        base.OnPoll(previous);
        outbox?.Settle(Gvt, Poll.UnderMemoryPressure ? Stamp.Zero : Stamp.At(Poll.Limit));
    }
}
