using System.Diagnostics;
using Warpline.Events;

namespace Warpline.Rollback;

// A straggler that a lookback procedure absorbs is linked into its component's chain at its place in event order. It
// and the records that it overtakes make a reordered stretch. Stretches that overlap become one.
//
// Of a stretch's records, only the one that ran first has a saved state that a run in order would have had: the state
// before them all. A rollback into the stretch restores that state and coasts forward (StateSaver.cs). So that record
// is kept until the whole stretch has committed. The stretch's statistics are then applied in event order, since their
// rounding would otherwise differ from a sequential run's.

/// <summary>The reordered stretches in one LP's history.</summary>
internal sealed class ReorderedStretches(History history)
{
    /// <summary>
    /// The last record of each stretch, by the record that has its state. Either may have been undone.
    /// </summary>
    private readonly Dictionary<long, long> lastRecords = [];

    /// <summary>The record with the state of the stretch that a straggler before a record would be in.</summary>
    public long StateFor(long successor) => history.StateOf(history.FirstOfStretch(successor));

    /// <summary>Adds a straggler's record, and links it into its component's chain before another.</summary>
    /// <returns>The new record's position.</returns>
    public long Insert(Component component, in Event straggler, long successor)
    {
        long state = StateFor(successor);
        long latest = component.LastRecord;
        RecordFlags inherited = history[successor].Flags & (RecordFlags.Coasted | RecordFlags.Overtaken);
        history.AddWithoutState(component, straggler, RecordFlags.Absorbed | inherited);
        history.Fields.Words.Add() = (ulong)state;
        component.LastRecord = latest;
        for (long at = latest; at != successor; at = history[at].Previous)
        {
            history[at].Flags |= RecordFlags.Overtaken;
        }

        long position = history.Latest;
        ref Record inserted = ref history[position];
        ref Record next = ref history[successor];
        inserted.Previous = next.Previous;
        inserted.LastTime = next.LastTime;
        inserted.Ordinal = next.Ordinal;
        next.Previous = position;
        next.LastTime = straggler.Time;
        next.Flags |= RecordFlags.Overtaken;
        history[state].Flags |= RecordFlags.BeginsStretch;
        lastRecords[state] = latest;
        return position;
    }

    /// <summary>Ends a stretch, if GVT has passed all of it.</summary>
    /// <param name="state">The record that has its state.</param>
    /// <param name="gvt">GVT.</param>
    /// <param name="unapplied">Gets its records whose statistics have yet to be applied, the first on top.</param>
    public bool TryCommit(long state, Stamp gvt, Stack<long> unapplied)
    {
        Debug.Assert(unapplied.Count == 0, "The last stretch has been applied.");

        // All that ran before the stretch's first record precedes it in event order too.
        for (long position = lastRecords[state]; position >= state; position = history[position].Previous)
        {
            ref Record record = ref history[position];
            if (record.IsUndone || record.IsApplied)
            {
                continue;
            }

            if (record.Event.Stamp >= gvt)
            {
                Debug.Assert(unapplied.Count == 0, "The chain is in event order.");
                return false;
            }

            unapplied.Push(position);
        }

        lastRecords.Remove(state);
        history[state].Flags &= ~RecordFlags.BeginsStretch;
        return true;
    }
}
