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
internal sealed class FossilCollector(
    History history,
    ReorderedStretches stretches,
    BoxTable boxes,
    StatisticsTable statistics
)
{
    /// <summary>The rings shrink seldom enough that one which must grow again has paid for the move.</summary>
    private const int ShrinkEvery = 16;

    private readonly Stack<long> reordered = new();
    private int collections;

    public ICommitObserver? Observer { get; set; }

    /// <summary>Commits and frees the records from the tail up to the first that GVT has not passed.</summary>
    public void Collect(Stamp gvt)
    {
        if (++collections % ShrinkEvery == 0)
        {
            history.Shrink();
        }

        long end = Commit(gvt);
        for (long position = history.Tail; position < end && boxes.Count > 0; position++)
        {
            ReleaseBoxes(position);
        }

        Observer?.OnCommit(history, end);
        history.DropBefore(end);
    }

    /// <summary>
    /// Applies the statistics of the records that can be freed, and returns the position after them. Those of plain
    /// records that follow each other are applied in one loop.
    /// </summary>
    private long Commit(Stamp gvt)
    {
        const RecordFlags Special = RecordFlags.Undone | RecordFlags.Applied | RecordFlags.BeginsStretch;
        uint unapplied = (uint)history.Updates.Tail;
        long position = history.Tail;
        for (; position < history.Head; position++)
        {
            ref Record record = ref history[position];
            if ((record.Flags & Special) == 0)
            {
                if (record.Event.Stamp >= gvt)
                {
                    break;
                }

                continue;
            }

            Apply(unapplied, record.Updates);
            if ((record.Flags & RecordFlags.BeginsStretch) != 0 && !TryCommitStretch(position, gvt))
            {
                return position;
            }

            unapplied = history.UpdatesEnd(position);
        }

        // The first event of a unit has the state for all of it.
        while (position < history.Head && (history[position].Flags & RecordFlags.Joined) != 0)
        {
            position--;
        }

        Apply(unapplied, position < history.Head ? history[position].Updates : (uint)history.Updates.Head);
        return position;
    }

    private bool TryCommitStretch(long first, Stamp gvt)
    {
        if (!stretches.TryCommit(first, gvt, reordered))
        {
            return false;
        }

        while (reordered.TryPop(out long position))
        {
            history[position].Flags |= RecordFlags.Applied;
            Apply(history[position].Updates, history.UpdatesEnd(position));
        }

        return true;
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
        if (history[position].IsUndone)
        {
            return;
        }

        boxes.Release(history[position].Event);
        uint end = history.SentEnd(position);
        for (uint at = history[position].Sent; at != end; at++)
        {
            boxes.Release(history.Sent[at]);
        }
    }
}
