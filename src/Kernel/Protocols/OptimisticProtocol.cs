using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Rollback;

namespace Warpline.Protocols;

/// <summary>What the protocols that roll back share: a bound on the history's length, and no history for events that are safe.</summary>
internal abstract class OptimisticProtocol : LogicalProcess
{
    /// <summary>An LP that ran ahead has little to do in the next round, so one round says nothing of its rate.</summary>
    private const int RoundsPerJudgement = 8;

    private readonly int maxHistory;
    private readonly FlowControl leash;

    /// <summary>No event in the history is later.</summary>
    private Stamp reached;
    private (double Gvt, long Executed) judged;

    protected OptimisticProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        maxHistory = site.Tuning.History;
        leash = new FlowControl(Host);

        // Coasting forward needs every event since the last copy, and a conservative group has a bound of its own.
        MayCommitEarly =
            site.Tuning.Lookahead && !site.HasConservative && !Host.Members.Any(member => member.Saving.IsCoasting());
    }

    protected bool MayCommitEarly { get; }

    /// <summary>About how many events this LP could run for good in a round, if it never speculated.</summary>
    protected double EventsPerLookahead { get; private set; }

    /// <summary>Whether some events run beyond GVT with no history to measure them by.</summary>
    protected virtual bool NeedsLeash => MayCommitEarly;

    /// <summary>The lower bound on the timestamps of what other LPs will send here.</summary>
    protected virtual Stamp Safe => Poll.Lbts;

    /// <summary>
    /// Runs for good what no straggler can precede, as a conservative protocol would. The history is committed first, so
    /// that nothing which may be undone ever lies before such an event. Returns what is left of the allowance.
    /// </summary>
    protected int RunSafeEvents(int allowance)
    {
        Stamp safe = Stamp.Min(Safe, Limit);
        if (!MayCommitEarly || Poll.UnderMemoryPressure || reached >= safe || Host.First >= safe)
        {
            return allowance;
        }

        if (Host.History.Count > 0)
        {
            allowance = Speculate(reached.Next, allowance);
        }

        // Such events pass the outbox by, so it must not be waiting for one of them.
        int room =
            (Host.History.Count == 0 || Host.First > reached) && Host.IsOutboxEmpty ? leash.Room(Gvt, allowance) : 0;
        if (room == 0)
        {
            return allowance;
        }

        if (Host.History.Count > 0)
        {
            Host.History.CollectFossils(Stamp.Never);
            Host.RanForGood = Math.Max(Host.RanForGood, reached.Time);
        }

        return allowance - room + RunForGood(safe, room);
    }

    /// <summary>Runs events before a horizon while the history has room. Returns what is left of the allowance.</summary>
    protected int Speculate(Stamp horizon, int allowance)
    {
        int room = Math.Clamp(maxHistory - Host.History.Count, 0, allowance);
        int left = RunThrottled(
            Stamp.Min(Limit, Stamp.Max(Gvt.Next, horizon)),
            NeedsLeash ? leash.Room(Gvt, room) : room,
            allowance
        );
        if (left < allowance)
        {
            reached = Stamp.Max(reached, Host.Current.Stamp);
        }

        return left;
    }

    protected abstract override int Run(Stamp horizon, int allowance);

    protected override void OnPoll(Gvt.Poll previous)
    {
        // An event run far ahead pins the tail of the ring, and all that committed behind it. Give it up.
        while (
            Host.History.Count > maxHistory / 2
            && Host.History.Oldest.Stamp > Host.Queue.First
            && Host.History.IsMostlyBefore(Gvt)
        )
        {
            Event oldest = Host.History.Oldest;
            Host.History.RollBack(Host.Components[oldest.Target]!, oldest);
            Host.History.CollectFossils(Gvt);
        }

        if (MayCommitEarly && Poll.Round % RoundsPerJudgement == 0 && Gvt.Time > judged.Gvt)
        {
            EventsPerLookahead = (Host.Counters.Executed - judged.Executed) * Lookahead / (Gvt.Time - judged.Gvt);
            judged = (Gvt.Time, Host.Counters.Executed);
        }

        // After a cut, what was given up must not count as run.
        if (Host.History.Count == 0)
        {
            reached = Stamp.Zero;
        }
    }
}
