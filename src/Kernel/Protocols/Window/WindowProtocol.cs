using Warpline.Channels;
using Warpline.Events;
using Warpline.Hosting;

namespace Warpline.Protocols.Window;

/// <summary>
/// The synchronous lookahead window (Jefferson 2014, lecture 4). Each round finds the earliest pending event. No
/// message can then cross between LPs before that event's time plus the least lookahead, so all that is strictly
/// earlier is safe. With no lookahead the window is one step of zero-delay depth. It always holds the earliest event,
/// so the run cannot deadlock.
/// </summary>
internal sealed class WindowProtocol : LogicalProcess
{
    public WindowProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport)
    {
        Lookahead = node.CrossLookahead;
        Engine.Channels.CountSupersteps();
    }

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.Window,
            Name = "window",
            Create = (node, lp, transport) => new WindowProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Conservative,
            RoundsAreSupersteps = true,
            WhySlow = "the links have too little lookahead",
        };

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => true;

    protected override bool BatchesCanWait => true;

    protected override int Advance(int allowance) => Run(Stamp.Min(Limit, Poll.Lbts), allowance);
}
