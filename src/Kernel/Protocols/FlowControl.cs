using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols;

/// <summary>
/// Flow control for events that leave no history to measure: an LP that waits for nobody may run, send and schedule only so many
/// events beyond GVT, so a fast producer cannot bury a slow consumer.
/// </summary>
internal sealed class FlowControl(Executive host)
{
    private readonly Queue<(Stamp Reached, long Work)> marks = new();
    private readonly long length = Math.Clamp(
        host.Node.Tuning.Memory / Event.Size / 8 / host.Node.Partition.Lps,
        1,
        8L * host.Node.Tuning.History
    );
    private long committed;
    private long marked;
    private (long Done, long Queued)? last;

    /// <summary>How many more events may run beyond GVT.</summary>
    public int Room(Stamp gvt, int allowance)
    {
        (long Done, long Queued) now = (
            host.Counters.Processed + host.Channels.Sent,
            host.Pending - host.Channels.Received
        );
        (long Done, long Queued) before = last ?? now;
        long work = now.Done - before.Done + Math.Max(0, now.Queued - before.Queued);
        last = now;

        // The current event may be a speculative one far ahead, whose mark would hold up all those behind it.
        if (work > 0)
        {
            marks.Enqueue((Stamp.Min(host.Current.Stamp, new Stamp(host.RanForGood, uint.MaxValue)), marked += work));
        }

        while (marks.TryPeek(out (Stamp Reached, long Work) mark) && mark.Reached < gvt)
        {
            committed = marks.Dequeue().Work;
        }

        return (int)Math.Clamp(committed + length - marked, 0, allowance);
    }
}
