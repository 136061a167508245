using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.Window;

/// <summary>
/// The synchronous lookahead window (Jefferson 2014, lecture 4). Each round finds the earliest pending event; nothing can
/// then cross between LPs before it plus the least lookahead, so all that is strictly earlier runs for good. With no
/// lookahead the window is one step of zero-delay depth, and still holds the earliest event.
/// </summary>
internal sealed class WindowProtocol(NodeContext site, int lp, ITransport transport)
    : LogicalProcess(site, lp, transport)
{
    protected override double Lookahead { get; } = site.Topology.CrossLookahead;

    protected override bool AnswersAtRest => true;

    protected override int Advance(int allowance) => Run(Stamp.Min(Limit, Poll.Lbts), allowance);
}
