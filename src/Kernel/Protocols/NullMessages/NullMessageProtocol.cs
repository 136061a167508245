using Warpline.Channels;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// Chandy, Misra and Bryant's protocol, on earliest input times (LA-EIT; Chen 2003, section 7.3). An LP promises each
/// neighbour an earliest output time, from its first event, its own inputs and the lookahead. Its earliest input time
/// is the least of the promises that it has received. No message can come before that, so the events before it are
/// safe. A cycle with no lookahead would deadlock, and the GVT round then frees the earliest event.
/// </summary>
internal sealed class NullMessageProtocol : LogicalProcess
{
    private readonly NullMessageExchange exchange;
    private readonly FlowControl flowControl;

    public NullMessageProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport)
    {
        exchange = new NullMessageExchange(Engine, rollsBack: false);
        flowControl = new FlowControl(Engine);
        Lookahead = node.CrossLookahead;
    }

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.NullMessage,
            Name = "null-message",
            Create = (node, lp, transport) => new NullMessageProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Conservative,
            SendsNullMessages = true,
            WhySlow = "the links have too little lookahead",
        };

    protected override double Lookahead { get; }

    protected override int Advance(int allowance)
    {
        int left = RunThrottled(
            Stamp.Min(Limit, exchange.EarliestInput()),
            flowControl.Room(Gvt, allowance),
            allowance
        );
        exchange.EndTurn(Engine.First, Stamp.Never, Limit, ranEvents: left < allowance, blocked: left > 0);
        return left;
    }

    protected override void OnPoll(Poll previous) => exchange.OnPoll(Poll, Engine.First, Limit);
}
