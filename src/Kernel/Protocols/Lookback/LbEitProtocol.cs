using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Protocols.NullMessages;

namespace Warpline.Protocols.Lookback;

/// <summary>LB-EIT (Chen 2003, 5.3): the lower bound is this LP's own earliest input time, from its neighbours' promises.</summary>
internal sealed class LbEitProtocol : LbGvtProtocol
{
    private readonly NullMessageExchange promises;

    public LbEitProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport) => promises = new NullMessageExchange(Host);

    protected override bool AnswersAtRest => false;

    protected override Stamp Safe => promises.Listen();

    protected override int Advance(int allowance)
    {
        int left = base.Advance(allowance);
        promises.Exchange(Host.First, Outbox.Earliest, Limit, worked: left < allowance, resting: left > 0);
        return left;
    }

    protected override void OnPoll(Poll previous)
    {
        promises.Recover(Poll, Stamp.Min(Host.First, Outbox.FirstThreshold), Limit);
        base.OnPoll(previous);
    }
}
