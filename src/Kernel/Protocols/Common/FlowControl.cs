using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols;

/// <summary>
/// Limits the events that leave no history to measure them by. An LP that waits for nobody may run, send and schedule
/// only so many events beyond GVT, so that a fast producer cannot flood a slow consumer.
/// </summary>
internal sealed class FlowControl(LpEngine engine)
{
    /// <summary>How much work had been done when the LP reached each of some stamps that GVT has not passed.</summary>
    private readonly Queue<(Stamp Reached, long Work)> marks = new();
    private readonly long maxWorkBeyondGvt = Math.Clamp(
        engine.Node.Tuning.Memory / Event.Size / 8 / engine.Node.Partition.Lps,
        1,
        8L * engine.Node.Tuning.History
    );
    private long work;
    private long workBeforeGvt;
    private (long Done, long Queued)? last;

    /// <summary>How many more events may run beyond GVT, up to an allowance.</summary>
    public int Room(Stamp gvt, int allowance)
    {
        // Work is the events that were run or sent, and the growth of the queue that other LPs did not cause. A payload
        // counts as the events that would take as much memory.
        long done = engine.Counters.Processed + engine.Channels.Sent + (engine.Router.PayloadBytesSent / Event.Size);
        long queued = engine.Pending.Count - engine.Channels.Received;
        (long Done, long Queued) before = last ?? (done, queued);
        last = (done, queued);
        long newWork = done - before.Done + Math.Max(0, queued - before.Queued);
        if (newWork > 0)
        {
            // The current event may be a speculative one far ahead, whose mark would hold up all those behind it.
            Stamp reached = Stamp.Min(
                engine.Context.Current.Stamp,
                new Stamp(engine.Loop.LatestCommitted, uint.MaxValue)
            );
            work += newWork;
            marks.Enqueue((reached, work));
        }

        while (marks.TryPeek(out (Stamp Reached, long Work) mark) && mark.Reached < gvt)
        {
            workBeforeGvt = marks.Dequeue().Work;
        }

        return (int)Math.Clamp(workBeforeGvt + maxWorkBeyondGvt - work, 0, allowance);
    }
}
