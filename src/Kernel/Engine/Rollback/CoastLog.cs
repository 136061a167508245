using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Serialization;
using Warpline.State;

namespace Warpline.Rollback;

/// <summary>
/// Periodic state saving for one component (Perumalla's tutorial, section 4.4.1): a whole copy now and then, and the
/// events since, in event order. A rollback restores a copy and <em>coasts forward</em>: it runs those events again,
/// with their messages and statistics dropped. Handlers are deterministic, so that rebuilds the same state.
/// </summary>
internal sealed class CoastLog(Component component, BoxTable boxes)
{
    private const int MaxInterval = 256;

    /// <summary>
    /// The counts of events and rollbacks are halved past this, so that the interval follows the recent past.
    /// </summary>
    private const int Memory = 4096;

    private readonly List<Step> steps = [];
    private ByteWriter? spare;
    private int untilCopy;
    private double events = 8;
    private double rollbacks = 1;

    /// <summary>Logs the event that is about to run.</summary>
    /// <param name="e">The event.</param>
    /// <param name="record">Its position in the history.</param>
    /// <param name="firstUncommitted">The history's tail.</param>
    public void Add(in Event e, long record, long firstUncommitted)
    {
        ByteWriter? copy = untilCopy == 0 ? Copy(firstUncommitted) : null;
        untilCopy--;
        events++;
        uint ordinal = e.Time > component.LastTime ? 0 : component.Ordinal;
        steps.Add(
            new Step
            {
                Event = e,
                Box = boxes[e],
                Record = record,
                Ordinal = ordinal,
                StateBefore = copy,
            }
        );
    }

    /// <summary>
    /// Logs a straggler before the event of a later record. The copies after it lack its effect, so they are dropped.
    /// </summary>
    public void Insert(in Event e, long record, long successor)
    {
        int at = IndexOf(successor);
        ByteWriter? before = steps[at].StateBefore;
        foreach (ref Step later in CollectionsMarshal.AsSpan(steps)[at..])
        {
            if (later.StateBefore is not null)
            {
                untilCopy = 0;
            }

            later.StateBefore = null;
        }

        steps.Insert(
            at,
            new Step
            {
                Event = e,
                Box = boxes[e],
                Record = record,
                StateBefore = before,
            }
        );
    }

    /// <summary>Puts the state back to what it was before a record.</summary>
    public void Restore(long record)
    {
        int undone = IndexOf(record);
        int copied = LoadCopy(undone);
        CoastForward(copied, undone);
        rollbacks++;
        if (copied == undone)
        {
            // The copy goes with its step, so the next event needs a new one.
            untilCopy = 0;
            spare = steps[copied].StateBefore;
        }
        else
        {
            untilCopy = Math.Max(0, Interval(steps[copied].StateBefore!.Length) - (undone - copied));
        }

        steps.RemoveRange(undone, steps.Count - undone);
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
        Debug.Assert(steps[0].StateBefore is not null, "The log begins with a copy.");
        while (steps[step].StateBefore is null)
        {
            step--;
        }

        var reader = new ByteReader(steps[step].StateBefore!.Written);
        component.Group.Layout.Read(component, ref reader, component.Context.Model.Codec);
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

    private ByteWriter Copy(long firstUncommitted)
    {
        DropCommitted(firstUncommitted);
        ByteWriter copy = spare ?? new ByteWriter(64);
        spare = null;
        copy.Length = 0;
        component.Group.Layout.Write(component, copy, component.Context.Model.Codec);
        untilCopy = Interval(copy.Length);
        return copy;
    }

    /// <summary>
    /// Drops the steps before the latest copy that has only committed steps before it. No rollback can need them.
    /// </summary>
    private void DropCommitted(long firstUncommitted)
    {
        Span<Step> all = CollectionsMarshal.AsSpan(steps);
        int keepFrom = all.Length;
        for (; keepFrom > 0; keepFrom--)
        {
            // The copy that is about to be made counts as one after the last step.
            bool hasCopy = keepFrom == all.Length || all[keepFrom].StateBefore is not null;
            if (hasCopy && all[keepFrom - 1].Record < firstUncommitted)
            {
                break;
            }
        }

        if (keepFrom > 0)
        {
            spare = all[0].StateBefore;
        }

        steps.RemoveRange(0, keepFrom);
    }

    /// <summary>
    /// The events between copies. If a copy costs as much as c events, copying every n events costs c / n for each, and
    /// coasting costs n / 2 for each rollback. So the best n is the root of 2c times the events per rollback.
    /// </summary>
    private int Interval(int bytes)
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

        double cost = component.Group.Layout.Opaque.Length > 0 ? 20 + (bytes / 32.0) : 1 + (bytes / 512.0);

        // Where copies are cheap, a long log would cost more in cache misses than it saves.
        return (int)Math.Clamp(Math.Sqrt(2 * cost * events / rollbacks), 1, Math.Min(4 * cost, MaxInterval));
    }

    private struct Step
    {
        public Event Event;
        public object? Box;
        public long Record;
        public uint Ordinal;
        public ByteWriter? StateBefore;
    }
}
