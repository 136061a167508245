using Warpline.Events;
using Warpline.Statistics;

namespace Warpline.Rollback;

/// <summary>Learns about events as they commit.</summary>
internal interface ICommitObserver
{
    /// <summary>
    /// The records from the history's tail up to a position are about to be freed. Those not undone have committed.
    /// </summary>
    void OnCommit(History history, long end);
}

/// <summary>
/// Fossil collection (Jefferson 1985). No straggler or anti-message can be earlier than GVT, so an event
/// before GVT will never be undone: its statistics take effect, and its record is freed. Records are freed in the
/// order in which they ran, so one that GVT has not passed keeps those behind it until a later round.
/// </summary>
internal sealed class FossilCollector(History history, BoxTable boxes, StatisticsTable statistics)
{
    /// <summary>The rings shrink seldom enough that one which must grow again has paid for the move.</summary>
    private const int ShrinkEvery = 16;

    private readonly Stack<long> overdue = new();
    private int collections;

    public ICommitObserver? Observer { get; set; }

    /// <summary>
    /// Whether a lookback procedure has put a straggler into a chain, so that the ring is not in each component's event
    /// order.
    /// </summary>
    public bool HasInsertedRecords { get; set; }

    /// <summary>Commits and frees the records from the tail up to the first that GVT has not passed.</summary>
    public void Collect(Stamp gvt)
    {
        if (++collections % ShrinkEvery == 0)
        {
            history.Shrink();
        }

        long end = boxes.Count == 0 && !HasInsertedRecords ? CommitInStretches(gvt) : CommitOneByOne(gvt);
        Observer?.OnCommit(history, end);
        history.DropBefore(end);
    }

    /// <summary>
    /// The fast case. Only statistics need work, and those between two undone records are applied in one loop.
    /// </summary>
    private long CommitInStretches(Stamp gvt)
    {
        uint stretchStart = (uint)history.Updates.Tail;
        long position = history.Tail;
        for (; position < history.Head; position++)
        {
            ref Record record = ref history[position];
            if (record.IsUndone)
            {
                Apply(stretchStart, record.Updates);
                stretchStart = history.UpdatesEnd(position);
            }
            else if (record.Event.Stamp >= gvt)
            {
                break;
            }
        }

        Apply(stretchStart, position < history.Head ? history[position].Updates : (uint)history.Updates.Head);
        return position;
    }

    private long CommitOneByOne(Stamp gvt)
    {
        long position = history.Tail;
        for (; position < history.Head; position++)
        {
            ref Record record = ref history[position];
            if (record.IsUndone)
            {
                continue;
            }

            if (record.Event.Stamp >= gvt)
            {
                break;
            }

            if (record.Previous > position)
            {
                ApplyInsertedBefore(position);
            }

            if (!record.IsApplied)
            {
                Apply(position);
            }

            if (boxes.Count > 0)
            {
                ReleaseBoxes(position);
            }
        }

        return position;
    }

    /// <summary>
    /// Applies the statistics of the stragglers that precede a record in event order but ran after it. A component's
    /// statistics must see its events in order, or their rounding would differ from a sequential run's.
    /// </summary>
    private void ApplyInsertedBefore(long position)
    {
        long earlier = history[position].Previous;
        while (earlier > position && !history[earlier].IsApplied)
        {
            overdue.Push(earlier);
            earlier = history[earlier].Previous;
        }

        while (overdue.TryPop(out long next))
        {
            Apply(next);
        }
    }

    private void Apply(long position)
    {
        history[position].Flags |= RecordFlags.Applied;
        Apply(history[position].Updates, history.UpdatesEnd(position));
    }

    private void Apply(uint from, uint end)
    {
        for (uint at = from; at != end; at++)
        {
            statistics.Apply(history.Updates[at]);
        }
    }

    private void ReleaseBoxes(long position)
    {
        boxes.Release(history[position].Event);
        uint end = history.SentEnd(position);
        for (uint at = history[position].Sent; at != end; at++)
        {
            boxes.Release(history.Sent[at]);
        }
    }
}
