using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.State;

namespace Warpline.Rollback;

/// <summary>
/// Periodic state saving for one component: a whole copy now and then, and the events since, in key order. A rollback
/// restores a copy and <em>coasts forward</em>, running those events again with their messages and statistics muted.
/// </summary>
internal sealed class CoastLog(Executive host, Component component)
{
    private const int MaxInterval = 256;

    private readonly List<Step> steps = [];
    private ByteWriter? spare;
    private int untilCopy;
    private double events = 8;
    private double rollbacks = 1;

    /// <summary>Logs the event that is about to run.</summary>
    public void Add(in Event e, long record, long firstUncommitted)
    {
        ByteWriter? copy = untilCopy == 0 ? Copy(firstUncommitted) : null;
        untilCopy--;
        events++;
        steps.Add(
            new Step
            {
                Event = e,
                Box = host.Boxes[e],
                Record = record,
                Ordinal = e.Time > component.LastTime ? 0 : component.Ordinal,
                Before = copy,
            }
        );
    }

    /// <summary>Logs a straggler before the event of a later record. The copies after it never saw it, so they go.</summary>
    public void Insert(in Event e, long record, long successor)
    {
        int at = IndexOf(successor);
        ByteWriter? before = steps[at].Before;
        foreach (ref Step later in CollectionsMarshal.AsSpan(steps)[at..])
        {
            if (later.Before is not null)
            {
                untilCopy = 0;
            }

            later.Before = null;
        }

        steps.Insert(
            at,
            new Step
            {
                Event = e,
                Box = host.Boxes[e],
                Record = record,
                Before = before,
            }
        );
    }

    /// <summary>Puts the state back to what it was before a record.</summary>
    public void Restore(long record)
    {
        int undone = IndexOf(record);
        int from = Load(undone);
        Coast(from, undone);
        rollbacks++;
        untilCopy = Math.Max(0, from == undone ? 0 : Interval(steps[from].Before!.Length) - (undone - from));
        if (from == undone)
        {
            spare = steps[from].Before;
        }

        steps.RemoveRange(undone, steps.Count - undone);
    }

    /// <summary>Rebuilds the present state by running the events in order. Returns the echo of those from a record on.</summary>
    public ulong Replay(long record)
    {
        int first = IndexOf(record);
        Coast(Load(first), first);
        host.Echo = 0;
        Coast(first, steps.Count);
        return host.Echo;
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

    /// <summary>Restores the last copy at or before a step, and returns its step.</summary>
    private int Load(int step)
    {
        while (steps[step].Before is null)
        {
            step--;
        }

        var reader = new ByteReader(steps[step].Before!.Written);
        component.Group.Layout.Read(component, ref reader, host.Plan.Codec);
        return step;
    }

    private void Coast(int from, int to)
    {
        uint ordinal = component.Ordinal;
        foreach (ref readonly Step step in CollectionsMarshal.AsSpan(steps)[from..to])
        {
            component.Ordinal = step.Ordinal;
            host.Rerun(component, step.Event, step.Box, reverse: false);
        }

        component.Ordinal = ordinal;
    }

    private ByteWriter Copy(long firstUncommitted)
    {
        // A copy serves every rollback to come if all the steps before it are committed.
        Span<Step> all = CollectionsMarshal.AsSpan(steps);
        int needless = all.Length;
        while (
            needless > 0
            && !(
                all[needless - 1].Record < firstUncommitted
                && (needless == all.Length || all[needless].Before is not null)
            )
        )
        {
            needless--;
        }

        if (needless > 0)
        {
            spare = all[0].Before;
        }

        steps.RemoveRange(0, needless);

        ByteWriter copy = spare ?? new ByteWriter(64);
        spare = null;
        copy.Length = 0;
        component.Group.Layout.Write(component, copy, host.Plan.Codec);
        untilCopy = Interval(copy.Length);
        return copy;
    }

    /// <summary>
    /// Copying every n events costs c / n for each, and coasting n / 2 for each rollback, so the best n is the root
    /// of 2c times the events per rollback. The cost c, in events, is judged from the copy's size.
    /// </summary>
    private int Interval(int bytes)
    {
        if (component.Saving == Saving.Copy)
        {
            return 1;
        }

        if (events > 4096)
        {
            events = events / 2;
            rollbacks = rollbacks / 2;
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
        public ByteWriter? Before;
    }
}
