using Warpline.Channels;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Protocols.LbGvt;
using Warpline.Protocols.NullMessages;

namespace Warpline.Protocols.LbEit;

/// <summary>
/// LB-EIT (Chen 2003, section 5.3). It is LB-GVT with each LP's own earliest input time, from its neighbours' null
/// messages, in place of the global LBTS. That is a lower bound on stragglers just the same. A held message counts in
/// the earliest output time, and the GVT round breaks any deadlock.
/// </summary>
internal sealed class LbEitProtocol : LbGvtProtocol
{
    private readonly NullMessageExchange exchange;

    public LbEitProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport) => exchange = new NullMessageExchange(Engine, rollsBack: true);

    public static new ProtocolDescriptor Descriptor { get; } =
        LbGvtProtocol.Descriptor with
        {
            Protocol = Protocol.LbEit,
            Name = "lb-eit",
            Create = (node, lp, transport) => new LbEitProtocol(node, lp, transport),
            SendsNullMessages = true,
        };

    protected override bool AnswersAtRest => false;

    protected override Stamp Lbts => exchange.EarliestInput();

    protected override int Advance(int allowance)
    {
        int left = base.Advance(allowance);
        bool isBlocked = left > 0 || HasWaitingEvents;
        exchange.EndTurn(Engine.First, Outbox.Earliest, Limit, ranEvents: left < allowance, isBlocked);
        return left;
    }

    protected override void OnPoll(Poll previous)
    {
        exchange.OnPoll(Poll, Stamp.Min(Engine.First, Outbox.FirstImpact), Limit);
        base.OnPoll(previous);
    }
}
