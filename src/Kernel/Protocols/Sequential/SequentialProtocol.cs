using Warpline.Channels;
using Warpline.Hosting;

namespace Warpline.Protocols.Sequential;

/// <summary>
/// Sequential simulation, as in COST (Chen 2003, chapter 3). One LP runs every event in the total order and saves
/// nothing. Its result is the one that every other protocol must give.
/// </summary>
internal sealed class SequentialProtocol(NodeContext node, int lp, ITransport transport)
    : LogicalProcess(node, lp, transport)
{
    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.Sequential,
            Name = "sequential",
            Create = (node, lp, transport) => new SequentialProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Sequential,
        };

    protected override int Advance(int allowance) => Run(Limit, allowance);
}
