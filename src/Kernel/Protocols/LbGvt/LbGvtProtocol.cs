using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols.LbGvt;

/// <summary>
/// LB-GVT (Chen 2003, section 5.3). An LP runs ahead, and repairs the effect of a straggler by itself. Other LPs see
/// only final messages, so no anti-message crosses between LPs. There are two ways to make sure of that.
/// <list type="bullet">
/// <item>
/// A component with strong direct lookback saves no state, and its events wait until they are within its lookback
/// (<see cref="Lookback.LookbackConstraint"/>).
/// </item>
/// <item>
/// Any other has the universal lookback procedure, which is a local rollback. Its events run, and their messages wait
/// until LBTS has passed their impact times (<see cref="LazyDelivery"/>).
/// </item>
/// </list>
/// LBTS comes from the GVT round. It is always after the earliest event, so there is no deadlock.
/// </summary>
internal class LbGvtProtocol : OptimisticProtocol
{
    /// <summary>
    /// With this many safe events, a round is worth its cost, and speculating would only add that of the history.
    /// </summary>
    private const int EnoughSafeEvents = 2048;

    /// <summary>
    /// Every held message is looked at again in each round, so an LP with this many waits for the first.
    /// </summary>
    private const int MaxHeldWhilePassing = 64;

    private readonly OptimismWindow window;
    private readonly bool hasInterior;
    private readonly bool speculates;

    /// <param name="node">What the process's LPs share.</param>
    /// <param name="lp">This LP's number.</param>
    /// <param name="transport">Carries its messages.</param>
    /// <param name="markInterior">Makes some components interior, if the protocol has such.</param>
    public LbGvtProtocol(NodeContext node, int lp, ITransport transport, Action<LpEngine>? markInterior = null)
        : base(node, lp, transport, commitsEarly: true)
    {
        Lookahead = node.CrossLookahead;
        window = new OptimismWindow(node.Tuning.Window, firstWidth: double.PositiveInfinity);
        markInterior?.Invoke(Engine);
        HashSet<SyncMode> modes = [.. Engine.Components.Members.Select(member => member.SyncMode)];
        hasInterior = modes.Contains(SyncMode.Interior);
        speculates = modes.Contains(SyncMode.Optimistic);
        Outbox = new LazyDelivery(Engine, shieldsLocals: modes.Any(mode => mode != SyncMode.Optimistic));
        Engine.Router.UseOutbox(Outbox);
    }

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.LbGvt,
            Name = "lb-gvt",
            Create = (node, lp, transport) => new LbGvtProtocol(node, lp, transport),
            Synchronisation = Synchronisation.RiskFree,
            Lookback = LookbackSupport.PromisesByDefault,
            WhySlow = "the model has too little lookback",
        };

    protected LazyDelivery Outbox { get; }

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => RunsOnlySafeEvents || hasInterior;

    protected override bool NeedsRound => HasWaitingEvents && !AnswersAtRest;

    protected override bool NeedsFlowControl => MayCommitEarly || hasInterior || Engine.Components.HasUnsaved;

    protected override double LatestFinalSend => Outbox.LatestCause;

    /// <summary>Whether the LP has come to an event or a message that must wait for LBTS.</summary>
    protected bool HasWaitingEvents =>
        Engine.Pending.Parked > 0 || (Outbox.HeldCount > 0 && Outbox.Earliest <= Engine.Pending.Queue.First);

    private bool RunsOnlySafeEvents => speculates && EventsPerLookahead >= EnoughSafeEvents;

    protected override int Advance(int allowance)
    {
        Engine.Constraint.Raise(Lbts);

        // Running events may let held messages leave, and a message that leaves or is cancelled may let more events
        // run.
        while (true)
        {
            Stamp windowEnd = Stamp.At(Gvt.Time + window.Width);
            int afterSafe = speculates ? RunSafeEvents(allowance) : allowance;
            int left = Speculate(RunsOnlySafeEvents ? Lbts : windowEnd, afterSafe);
            bool released = ReleaseMessages();
            bool progressed = released || left < allowance;
            if (!progressed || left == 0)
            {
                window.Observe(Engine.Context.Current.Time - Gvt.Time, blocked: left > 0 && IsHeldUpAt(windowEnd));
                return left;
            }

            allowance = left;
        }
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        // GVT cannot pass a held message, and what that causes may come back as a straggler. So the LP runs past one
        // only to fill the time until the next round. Components that cannot roll back count on LBTS or on guards, and
        // those say nothing of a message that is held here.
        bool fillsTime = !OwesAnswer && !hasInterior && Outbox.HeldCount < MaxHeldWhilePassing;
        Outbox.PassableFrom = fillsTime ? Lbts : Stamp.Never;
        Stamp held = Outbox.Earliest < Outbox.PassableFrom ? Outbox.Earliest : Stamp.Never;
        var policy = new BySyncMode(Lbts, InteriorBound(), Decision.Wait);
        return Engine.Loop.Run(ref policy, Stamp.Min(horizon, held), allowance);
    }

    /// <summary>Interior components run what is before this. Only the hybrid protocol has any.</summary>
    protected virtual Stamp InteriorBound() => Stamp.Zero;

    protected override void OnPoll(Poll previous)
    {
        window.Adapt(Engine.Counters, Gvt.Time - previous.Gvt.Time, Engine.Node.IsOversubscribed);
        Engine.Constraint.Keys.Commit(Gvt);
        base.OnPoll(previous);
        Outbox.Verify(Gvt);
        ReleaseMessages();
    }

    private bool ReleaseMessages() => Outbox.Release(Stamp.Min(Lbts, Engine.First));
}
