using System.Runtime.CompilerServices;
using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Protocols.Bsp;

/// <summary>
/// Automatic BSP Time Warp (Marín, figure 5). A GVT round is a superstep, in which an LP runs at most K events, and
/// none beyond its time barrier. <see cref="EventLimit"/> sets both from the <see cref="Oracle"/>. Rollback and GVT are
/// Time Warp's, so the limits change only the speed. The events at GVT are never beyond the barrier, so the run
/// advances.
/// </summary>
internal sealed class BspProtocol : OptimisticProtocol
{
    private readonly Oracle oracle = new();
    private int leftInSuperstep;

    public BspProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport, commitsEarly: false)
    {
        // A superstep's records stay until the end of the next. Too many of them cost more in cache misses, which the
        // oracle does not see, than another barrier would.
        int maxK = Math.Max(1, node.Tuning.History / 4);
        EventLimit = new EventLimit(node.Tuning.K, node.Partition.CountOf(lp), maxK);
        Lookahead = node.HasConservative ? node.Topology.ConservativeLookahead : 0;
        Engine.Fossils.Observer = oracle;
    }

    public static ProtocolDescriptor Descriptor { get; } =
        new()
        {
            Protocol = Protocol.Bsp,
            Name = "bsp",
            Create = (node, lp, transport) => new BspProtocol(node, lp, transport),
            Synchronisation = Synchronisation.Optimistic,
            RoundsAreSupersteps = true,
        };

    public EventLimit EventLimit { get; }

    protected override double Lookahead { get; }

    protected override bool AnswersAtRest => true;

    protected override int Advance(int allowance)
    {
        // An anti-message uses up the allowance but does not count towards K, or they could fill every superstep.
        while (allowance > 0 && leftInSuperstep > 0)
        {
            int share = Math.Min(allowance, leftInSuperstep);
            long before = Engine.Counters.Processed;
            int unused = Speculate(Stamp.At(EventLimit.Barrier(Gvt.Time)), share);
            leftInSuperstep -= (int)(Engine.Counters.Processed - before);
            allowance -= share - unused;
            if (unused > 0)
            {
                break;
            }
        }

        return allowance;
    }

    protected override int Run(Stamp horizon, int allowance)
    {
        var policy = new CountSupersteps(new BySyncMode(Poll.Lbts, default, Decision.Park), oracle);
        return Engine.Loop.Run(ref policy, horizon, allowance);
    }

    protected override void OnPoll(Poll previous)
    {
        base.OnPoll(previous);
        EventLimit.EndSuperstep(Gvt.Time, oracle);
        leftInSuperstep = EventLimit.K;
    }

    private readonly struct CountSupersteps(BySyncMode inner, Oracle oracle) : IEventPolicy
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Decision Decide(Component target, in Event e) => inner.Decide(target, e);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void BeforeHandler(Component target, HandlerContext context) => oracle.OnEvent(target, context);
    }
}
