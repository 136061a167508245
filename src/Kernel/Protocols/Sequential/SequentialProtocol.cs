using Warpline.Channels;
using Warpline.Execution;

namespace Warpline.Protocols.Sequential;

/// <summary>The reference: one LP runs every event in the total order, and saves nothing (COST; Chen 2003, chapter 3).</summary>
internal sealed class SequentialProtocol(NodeContext site, int lp, ITransport transport)
    : LogicalProcess(site, lp, transport)
{
    protected override int Advance(int allowance) => Run(Limit, allowance);
}
