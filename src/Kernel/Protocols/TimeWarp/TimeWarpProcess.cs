using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Time Warp (Jefferson 1985): run events as they come, and roll back when a straggler or an anti-message shows
/// that one was premature. Optimism is bounded by a window above GVT and by the length of the history. Events at GVT
/// itself always run, so the run cannot stall.
/// </summary>
internal sealed class TimeWarpProcess(Site site, int lp, ITransport transport) : LogicalProcess(site, lp, transport)
{
    private readonly OptimismWindow window = new(site.Tuning.Window);
    private readonly int maxHistory = site.Tuning.History;
    private Speculatively policy;

    protected override int Advance(int allowance)
    {
        int room = Poll.Frugal ? 0 : Math.Clamp(maxHistory - Host.History.Count, 0, allowance);
        if (room > 0)
        {
            int left = Host.Run(ref policy, Stamp.Min(Limit, Stamp.Max(Gvt.Next, Stamp.At(Gvt.Time + window.Width))), room);
            window.Observe(Host.Current.Time - Gvt.Time, blocked: left > 0 && Host.Queue.First < Limit);
            if (left > 0) return left;
        }

        return Host.Run(ref policy, Stamp.Min(Limit, Gvt.Next), allowance - room);
    }

    protected override void OnGvt(Stamp previous)
    {
        if (Poll.Frugal) window.Shrink();
        window.Adapt(Host.Counters, Gvt.Time - previous.Time);

        // An event run far ahead pins the tail of the ring, and all that committed behind it. Give it up.
        while (Host.History.Count > maxHistory / 2 && Host.History.Oldest.Stamp > Host.Queue.First && Host.History.IsMostlyBefore(Gvt))
        {
            Event oldest = Host.History.Oldest;
            Host.History.RollBack(Host.Components[oldest.Target]!, oldest);
            Host.History.CollectFossils(Gvt);
        }
    }
}
