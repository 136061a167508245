using Warpline.Channels;
using Warpline.Execution;
using Warpline.Protocols.Bsp;
using Warpline.Protocols.Lookback;
using Warpline.Protocols.NullMessages;
using Warpline.Protocols.Sequential;
using Warpline.Protocols.TimeWarp;
using Warpline.Protocols.Window;

namespace Warpline.Protocols;

/// <summary>The one place that knows every protocol.</summary>
internal static class ProcessFactory
{
    /// <summary>Makes an LP with its components, neither started nor restored.</summary>
    public static LogicalProcess Create(Site site, int lp, ITransport transport) => site.Terms.Protocol switch
    {
        Protocol.Sequential => new SequentialProcess(site, lp, transport),
        Protocol.TimeWarp or Protocol.Mixed => new TimeWarpProcess(site, lp, transport),
        Protocol.Bsp => new BspProcess(site, lp, transport),
        Protocol.LbGvt => new LbGvtProcess(site, lp, transport),
        Protocol.LbEit => new LbEitProcess(site, lp, transport),
        Protocol.Hybrid => new HybridProcess(site, lp, transport),
        Protocol.Window => new WindowProcess(site, lp, transport),
        Protocol.NullMessage => new NullMessageProcess(site, lp, transport),
        _ => throw new ModelException($"There is no protocol number {site.Terms.Protocol}."),
    };
}
