using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Time Warp (Jefferson 1985): run events as they come, and roll back when a straggler or an anti-message shows
/// that one was premature. Optimism is bounded by a window above GVT, and begins where lookahead ends. In mixed mode, the events of conservative
/// components are parked until GVT plus their links' lookahead has passed them, so their causes are committed.
/// </summary>
internal sealed class TimeWarpProtocol : OptimisticProtocol
{
    /// <summary>With this many events in a lookahead, an LP that shares its core does better to give it up than to speculate.</summary>
    private const int Plenty = 256;

    private readonly OptimismWindow window;
    private readonly LazyCancellation? outbox;
    private readonly bool isMixed;

    public TimeWarpProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        window = new OptimismWindow(site.Tuning.Window);
        isMixed = site.HasConservative;
        Lookahead =
            isMixed ? site.Topology.ConservativeLookahead
            : site.Tuning.Lookahead ? site.Topology.CrossLookahead
            : 0;
        if (site.Tuning.Lazy || site.Tuning.Hold is not null || site.Lookback.Impacts)
        {
            Host.Use(outbox = new LazyCancellation(Host));
        }
    }

    protected override double Lookahead { get; }

    protected override Stamp Withheld => outbox?.Earliest ?? Stamp.Never;

    protected override bool AnswersAtRest => KeepsToSafe;

    private bool KeepsToSafe => EventsPerLookahead >= Plenty && Host.Node.IsCrowded;

    protected override int Advance(int allowance)
    {
        Stamp edge = Stamp.At(Gvt.Time + window.Width);
        int left = Speculate(KeepsToSafe ? Safe : edge, RunSafeEvents(allowance));
        window.Observe(
            Host.Current.Time - Gvt.Time,
            blocked: left > 0 && Host.Queue.First is var first && first >= edge && first < Limit
        );
        outbox?.Settle(Gvt, Stamp.Never);
        return left;
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        Speculatively all = default;
        Selectively some = new(Poll.Lbts, default, Ruling.Park);
        return isMixed ? Host.Run(ref some, horizon, allowance) : Host.Run(ref all, horizon, allowance);
    }

    protected override void OnPoll(Poll previous)
    {
        if (Poll.UnderMemoryPressure)
        {
            window.Shrink();
        }

        window.Adapt(Host.Counters, Gvt.Time - previous.Gvt.Time, Host.Node.IsCrowded);
        base.OnPoll(previous);
        outbox?.Settle(Gvt, Poll.UnderMemoryPressure ? Stamp.Zero : Stamp.At(Poll.Limit));
    }
}
