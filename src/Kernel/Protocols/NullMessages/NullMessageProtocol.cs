using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// Chandy, Misra and Bryant's protocol on earliest input times (LA-EIT; Chen 2003, 7.3): an LP runs for good what is
/// earlier than every neighbour's promise, and makes promises of its own.
/// </summary>
internal sealed class NullMessageProtocol : LogicalProcess
{
    private readonly NullMessageExchange promises;
    private readonly FlowControl leash;

    public NullMessageProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        promises = new NullMessageExchange(Host);
        leash = new FlowControl(Host);
        Lookahead = site.Topology.CrossLookahead;
    }

    protected override double Lookahead { get; }

    protected override int Advance(int allowance)
    {
        int left = RunThrottled(Stamp.Min(Limit, promises.Listen()), leash.Room(Gvt, allowance), allowance);
        promises.Exchange(Host.First, Stamp.Never, Limit, worked: left < allowance, resting: left > 0);
        return left;
    }

    protected override void OnPoll(Poll previous) => promises.Recover(Poll, Host.First, Limit);
}
