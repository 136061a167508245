using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols.LbGvt;

/// <summary>
/// LB-GVT (Chen 2003, section 5.3). An LP runs ahead, and repairs the effect of a straggler by itself: with the
/// component's direct lookback procedure, or else with the universal one, which is a local rollback. A message leaves
/// only once LBTS has passed its impact time (<see cref="LazyDelivery"/>), so other LPs see only final messages, and no
/// anti-message crosses between LPs. LBTS comes from the GVT round. It is always after the earliest event, whose
/// messages can therefore leave, so there is no deadlock.
/// </summary>
internal class LbGvtProtocol : OptimisticProtocol
{
    /// <summary>
    /// With this many safe events, a round is worth its cost, and speculating would only add that of the history.
    /// </summary>
    private const int EnoughSafeEvents = 2048;

    private readonly double window;

    public LbGvtProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport, commitsEarly: true)
    {
        Lookahead = node.CrossLookahead;
        window = node.Tuning.Window ?? double.PositiveInfinity;
        Outbox = new LazyDelivery(
            Engine,
            Engine.Components.Members.Any(member => member.SyncMode != SyncMode.Optimistic)
        );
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

    protected override bool AnswersAtRest => true;

    protected override double LatestFinalSend => Outbox.LatestCause;

    protected override int Advance(int allowance)
    {
        // Running events may let held messages leave, and a message that leaves or is cancelled may let more events
        // run.
        while (true)
        {
            Stamp horizon = EventsPerLookahead >= EnoughSafeEvents ? Lbts : Stamp.At(Gvt.Time + window);
            int left = Speculate(horizon, RunSafeEvents(allowance));
            bool released = ReleaseMessages();
            bool progressed = released || left < allowance;
            if (!progressed || left == 0)
            {
                return left;
            }

            allowance = left;
        }
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        var policy = new BySyncMode(Lbts, InteriorBound(), Decision.Wait);

        // What a held message causes may come back as a straggler, so the LP does not run past one.
        return Engine.Loop.Run(ref policy, Stamp.Min(horizon, Outbox.Earliest), allowance);
    }

    /// <summary>Interior components run what is before this. Only the hybrid protocol has any.</summary>
    protected virtual Stamp InteriorBound() => Stamp.Zero;

    protected override void OnPoll(Poll previous)
    {
        base.OnPoll(previous);
        Outbox.Verify(Gvt);
        ReleaseMessages();
    }

    private bool ReleaseMessages() => Outbox.Release(Stamp.Min(Lbts, Engine.First));
}
