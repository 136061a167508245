using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols;

/// <summary>
/// What the protocols that roll back share: a bound on the history's length. Events at GVT itself always run, so no
/// bound can stall the run.
/// </summary>
internal abstract class OptimisticProcess(Site site, int lp, ITransport transport) : LogicalProcess(site, lp, transport)
{
    private readonly int maxHistory = site.Tuning.History;

    /// <summary>Runs events before a horizon while the history has room. Returns what is left of the allowance.</summary>
    protected int Speculate(Stamp horizon, int allowance)
    {
        int room = Poll.Frugal ? 0 : Math.Clamp(maxHistory - Host.History.Count, 0, allowance);
        int left = room > 0 ? Run(Stamp.Min(Limit, Stamp.Max(Gvt.Next, horizon)), room) : 0;
        return left > 0 || room == allowance ? allowance - room + left : Run(Stamp.Min(Limit, Gvt.Next), allowance - room);
    }

    /// <summary>Runs the event loop with the protocol's policy.</summary>
    protected abstract int Run(Stamp horizon, int allowance);

    protected override void OnPoll(Gvt.Poll previous)
    {
        // An event run far ahead pins the tail of the ring, and all that committed behind it. Give it up.
        while (Host.History.Count > maxHistory / 2 && Host.History.Oldest.Stamp > Host.Queue.First && Host.History.IsMostlyBefore(Gvt))
        {
            Event oldest = Host.History.Oldest;
            Host.History.RollBack(Host.Components[oldest.Target]!, oldest);
            Host.History.CollectFossils(Gvt);
        }
    }
}
