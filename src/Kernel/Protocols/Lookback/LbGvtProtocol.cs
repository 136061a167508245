using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.Lookback;

/// <summary>
/// LB-GVT (Chen 2003, 5.3). An LP runs ahead and mends stragglers by itself, with a component's direct lookback procedure
/// or else the universal one, a local rollback. Other LPs see only messages that are final. The lower bound on
/// timestamps comes from the GVT round, and always lets the earliest event's messages go, so there is no deadlock.
/// </summary>
internal class LbGvtProtocol : OptimisticProtocol
{
    /// <summary>With this many events in a lookahead, a round is paid for, and running further ahead would only cost the history.</summary>
    private const int Plenty = 2048;

    private readonly double window;

    public LbGvtProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        Lookahead = site.Topology.CrossLookahead;
        window = site.Tuning.Window ?? double.PositiveInfinity;
        Host.Use(Outbox = new LazyDelivery(Host, Host.Members.Any(member => member.SyncMode != SyncMode.Optimistic)));
    }

    protected LazyDelivery Outbox { get; }

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => true;

    protected override Stamp Withheld => Outbox.Earliest;

    /// <summary>Interior components run what is before this.</summary>
    protected virtual Stamp Guarded => Stamp.Zero;

    protected override int Advance(int allowance)
    {
        // Running may free held messages, and freeing or cancelling them may let more run.
        while (true)
        {
            int left = Speculate(
                EventsPerLookahead >= Plenty ? Safe : Stamp.At(Gvt.Time + window),
                RunSafeEvents(allowance)
            );
            if (!(Release() || left < allowance) || left == 0)
            {
                return left;
            }

            allowance = left;
        }
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        var policy = new Selectively(Safe, Guarded, Ruling.Wait);
        return Host.Run(ref policy, Stamp.Min(horizon, Outbox.Earliest), allowance);
    }

    protected override void OnPoll(Poll previous)
    {
        base.OnPoll(previous);
        Outbox.Verify(Gvt);
        Release();
    }

    private bool Release() => Outbox.Release(Stamp.Min(Safe, Host.First));
}
