using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Graphs;
using Warpline.State;
using Warpline.Undo;

namespace Warpline.Rollback;

/// <summary>
/// Periodic state saving for one component (Perumalla's tutorial, section 4.4.1): a whole copy now and then, and the
/// events since, in event order. A rollback restores a copy and <em>coasts forward</em>: it runs those events again,
/// with their messages and statistics dropped. Handlers are deterministic, so that rebuilds the same state.
/// </summary>
internal sealed class CoastLog(Component component, History history, PendingEvents pending)
{
    private const int MaxInterval = 1 << 16;

    /// <summary>An event takes about as long as copying this many bytes.</summary>
    private const double BytesPerEvent = 512;

    /// <summary>
    /// The counts of events and rollbacks are halved past this, so that the interval follows the recent past.
    /// </summary>
    private const int Memory = 4096;

    /// <summary>Stands for the record of an event that had none. It is before every history's tail.</summary>
    private const long Committed = -1;

    private readonly List<Step> steps = [];
    private FieldLog copies;
    private long copyCost;
    private long copyBytes;
    private long chargedBytes;
    private int untilCopy;
    private double events = 8;
    private double rollbacks = 1;

    /// <summary>Logs the event that is about to run.</summary>
    /// <param name="e">The event.</param>
    /// <param name="record">Its position in the history.</param>
    public void Add(in Event e, long record)
    {
        LogPosition? copy = untilCopy == 0 ? Copy() : null;
        untilCopy--;
        events++;
        uint ordinal = e.Time > component.LastTime ? 0 : component.Ordinal;
        steps.Add(NewStep(e, record, ordinal, copy));
        Charge();
    }

    /// <summary>
    /// Logs a safe event that is about to run. It never causes a copy: when one is due, the log is emptied instead, and
    /// the next speculative event begins it again.
    /// </summary>
    public void AddCommitted(in Event e)
    {
        if (steps.Count == 0)
        {
            return;
        }

        Debug.Assert(steps[^1].Record < history.Tail, "A safe event runs only when the history is empty.");
        if (untilCopy == 0)
        {
            DropCommitted();
        }
        else
        {
            untilCopy--;
            events++;
            steps.Add(NewStep(e, Committed, component.Ordinal, stateBefore: null));
        }

        Charge();
    }

    /// <summary>
    /// Logs a straggler before the event of a later record. The copies after it lack its effect, so they are dropped.
    /// </summary>
    public void Insert(in Event e, long record, long successor)
    {
        int at = IndexOf(successor);
        if (DropCopiesFrom(at + 1))
        {
            untilCopy = 0;
        }

        LogPosition? before = steps[at].StateBefore;
        steps[at] = steps[at] with { StateBefore = null };
        steps.Insert(at, NewStep(e, record, ordinal: 0, before));
        Charge();
    }

    /// <summary>Puts the state back to what it was before a record.</summary>
    public void Restore(long record)
    {
        int undone = IndexOf(record);
        int copied = LoadCopy(undone);
        CoastForward(copied, undone);
        rollbacks++;

        // A copy goes with its step, and the next event then needs a new one.
        untilCopy = copied == undone ? 0 : Math.Max(0, Interval() - (undone - copied));
        DropCopiesFrom(undone);
        RemoveSteps(undone, steps.Count - undone);
        Charge();
    }

    /// <summary>
    /// Rebuilds the present state by running the events in order. Returns what those from a record on sent and
    /// recorded.
    /// </summary>
    public OutputDigest RunInOrder(long record)
    {
        int first = IndexOf(record);
        CoastForward(LoadCopy(first), first);
        component.Context.MutedOutput = default;
        CoastForward(first, steps.Count);
        return component.Context.MutedOutput;
    }

    /// <summary>Frees all that no rollback can need, at the price of an early copy.</summary>
    public void Trim()
    {
        DropCommitted();
        if (steps.Count == 0)
        {
            copies = default;
            untilCopy = 0;
        }

        Charge();
    }

    private Step NewStep(in Event e, long record, uint ordinal, LogPosition? stateBefore)
    {
        object? box = pending.Boxes[e];
        ValueFacts? facts = box is null ? null : pending.Memory.Add(e.Payload, box);
        return new Step(e, box, facts, record, ordinal, stateBefore);
    }

    private void RemoveSteps(int first, int count)
    {
        foreach (ref readonly Step step in CollectionsMarshal.AsSpan(steps).Slice(first, count))
        {
            if (step.Box is not null)
            {
                pending.Memory.Remove(step.Event.Payload, step.Facts);
            }
        }

        steps.RemoveRange(first, count);
    }

    /// <summary>
    /// One copy is not charged to the budget. No rollback is possible without it, however little the LP speculates.
    /// </summary>
    private void Charge()
    {
        long bytes = Math.Max(0, copies.Bytes - copyBytes) + ((long)steps.Count * Unsafe.SizeOf<Step>());
        history.CoastBytes += bytes - chargedBytes;
        chargedBytes = bytes;
    }

    private int IndexOf(long record)
    {
        Span<Step> all = CollectionsMarshal.AsSpan(steps);
        int at = all.Length - 1;
        while (all[at].Record != record)
        {
            at--;
        }

        return at;
    }

    /// <summary>Restores the last copy at or before a step, and returns the step of that copy.</summary>
    private int LoadCopy(int step)
    {
        Span<Step> all = CollectionsMarshal.AsSpan(steps);
        Debug.Assert(all[0].StateBefore is not null, "The log begins with a copy.");
        while (all[step].StateBefore is null)
        {
            step--;
        }

        component.Context.Graphs.Restore(component, component.Group.Layout, copies, all[step].StateBefore!.Value);
        return step;
    }

    private void CoastForward(int from, int to)
    {
        uint ordinal = component.Ordinal;
        foreach (ref readonly Step step in CollectionsMarshal.AsSpan(steps)[from..to])
        {
            component.Ordinal = step.Ordinal;
            Replay.Forward(component, step.Event, step.Box);
        }

        component.Ordinal = ordinal;
    }

    private LogPosition Copy()
    {
        DropCommitted();
        if (steps.Count == 0)
        {
            copies.Words.Rewind();
            copies.References.Rewind();
        }

        LogPosition start = copies.Head;
        long bytesBefore = copies.Bytes;
        GraphSaver graphs = component.Context.Graphs;
        graphs.TrySave(component, component.Group.Layout, ref copies, whole: true);
        copyCost = graphs.Cost;
        copyBytes = copies.Bytes - bytesBefore;
        history.Alarm.Add(bytesBefore > 0 ? copyBytes : 0);
        untilCopy = Interval();
        return start;
    }

    /// <summary>Drops the copies of the steps from one on. Returns whether there were any.</summary>
    private bool DropCopiesFrom(int first)
    {
        bool hasDropped = false;
        foreach (ref Step step in CollectionsMarshal.AsSpan(steps)[first..])
        {
            if (step.StateBefore is not { } copy)
            {
                continue;
            }

            if (!hasDropped)
            {
                copies.DropFrom(copy);
            }

            hasDropped = true;
            step.StateBefore = null;
        }

        return hasDropped;
    }

    /// <summary>
    /// Drops the steps before the latest copy that has only committed steps before it. No rollback can need them.
    /// </summary>
    private void DropCommitted()
    {
        Span<Step> all = CollectionsMarshal.AsSpan(steps);
        int keepFrom = all.Length;
        for (; keepFrom > 0; keepFrom--)
        {
            // The next copy to be made counts as one after the last step.
            bool hasCopy = keepFrom == all.Length || all[keepFrom].StateBefore is not null;
            if (hasCopy && all[keepFrom - 1].Record < history.Tail)
            {
                break;
            }
        }

        copies.DropBefore(keepFrom < all.Length ? all[keepFrom].StateBefore!.Value : copies.Head);
        RemoveSteps(0, keepFrom);
    }

    /// <summary>
    /// The events between copies. If a copy costs as much as c events, copying every n events costs c / n for each, and
    /// coasting costs n / 2 for each rollback. So the best n is the root of 2c times the events per rollback.
    /// </summary>
    private int Interval()
    {
        if (component.Saving == Saving.Copy)
        {
            return 1;
        }

        if (events > Memory)
        {
            events /= 2;
            rollbacks /= 2;
        }

        double cost = 1 + (copyCost / BytesPerEvent);

        // Where copies are cheap, a long log would cost more in cache misses than it saves.
        return (int)Math.Clamp(Math.Sqrt(2 * cost * events / rollbacks), 1, Math.Min(4 * cost, MaxInterval));
    }

    /// <param name="Event">The event.</param>
    /// <param name="Box">Its payload, if that is an object.</param>
    /// <param name="Facts">What the memory of that payload was counted by.</param>
    /// <param name="Record">Its position in the history.</param>
    /// <param name="Ordinal">How many messages the component had sent at the event's time.</param>
    /// <param name="StateBefore">Where the copy that was taken before it starts, if one was.</param>
    private record struct Step(
        Event Event,
        object? Box,
        ValueFacts? Facts,
        long Record,
        uint Ordinal,
        LogPosition? StateBefore
    );
}
