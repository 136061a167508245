using System.Runtime.CompilerServices;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.Bsp;

/// <summary>
/// Automatic BSP Time Warp (Marín, figure 5). A GVT round is a superstep, in which an LP runs at most K events, none
/// beyond its time barrier. <see cref="EventLimit"/> sets both from the oracle: the supersteps that an ideal protocol,
/// which never rolled back, would need.
/// </summary>
internal sealed class BspProtocol : OptimisticProtocol
{
    private readonly Oracle oracle = new();
    private int left;

    public BspProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        // The oracle knows nothing of caches. A superstep's records stay until the end of the next, and more of them cost more than a barrier.
        EventLimit = new EventLimit(
            site.Tuning.K,
            site.Partition.CountOf(lp),
            most: Math.Max(1, site.Tuning.History / 4)
        );
        Lookahead = site.HasConservative ? site.Topology.ConservativeLookahead : 0;
        Host.History.Surveyor = oracle;
    }

    public EventLimit EventLimit { get; }

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => true;

    protected override int Advance(int allowance)
    {
        // Only handlers count towards K, or cancellations could use up every superstep.
        for (int share; (share = Math.Min(allowance, left)) > 0; )
        {
            long before = Host.Counters.Processed;
            int unused = Speculate(Stamp.At(EventLimit.Barrier(Gvt.Time)), share);
            left = left - (int)(Host.Counters.Processed - before);
            allowance = allowance - share + unused;
            if (unused > 0)
            {
                break;
            }
        }

        return allowance;
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        var policy = new Counting(new Selectively(Poll.Lbts, default, Ruling.Park), oracle);
        return Host.Run(ref policy, horizon, allowance);
    }

    protected override void OnPoll(Poll previous)
    {
        base.OnPoll(previous);
        EventLimit.EndSuperstep(Gvt.Time, oracle);
        left = EventLimit.K;
    }

    private readonly struct Counting(Selectively standing, Oracle oracle) : IEventPolicy
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Ruling Judge(Component target, in Event e) => standing.Judge(target, e);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Enter(Component target, Executive host) =>
            host.Hint = target.Superstep = oracle.Later(
                target.Superstep,
                host.Current.Hint,
                remote: !host.IsLocal(host.Current.Sender)
            );
    }
}
