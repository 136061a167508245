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
    public static LogicalProcess Create(NodeContext site, int lp, ITransport transport) =>
        site.Terms.Protocol switch
        {
            Protocol.Sequential => new SequentialProtocol(site, lp, transport),
            Protocol.TimeWarp or Protocol.Mixed => new TimeWarpProtocol(site, lp, transport),
            Protocol.Bsp => new BspProtocol(site, lp, transport),
            Protocol.LbGvt => new LbGvtProtocol(site, lp, transport),
            Protocol.LbEit => new LbEitProtocol(site, lp, transport),
            Protocol.Hybrid => new HybridProtocol(site, lp, transport),
            Protocol.Window => new WindowProtocol(site, lp, transport),
            Protocol.NullMessage => new NullMessageProtocol(site, lp, transport),
            _ => throw new ModelException($"There is no protocol number {site.Terms.Protocol}."),
        };
}
