using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Statistics;

namespace Warpline.Rollback;

/// <summary>Learns about events as they commit.</summary>
internal interface ISurveyor
{
    /// <summary>Some events committed, with about this superstep counter, and scheduled others with these delays in all.</summary>
    void Survey(ushort step, int events, double delays);
}

/// <summary>
/// An LP's speculative past: one ring of records in order of execution, chained per component, so that a straggler
/// rolls back one component (Jefferson 1985, with the component as the unit). Fossil collection moves the tail.
/// </summary>
internal sealed partial class History(Executive host)
{
    /// <summary>Seldom enough that a ring which must grow again has paid for the move.</summary>
    private const int TightenEvery = 16;

    private Ring<Record> records;
    private Ring<Event> sent;
    private Ring<StatisticUpdate> effects;
    private int collections;

    /// <summary>Whether the running handler's changes must be undoable.</summary>
    public bool IsRecording { get; set; }

    public ISurveyor? Surveyor { get; set; }

    public long Tail => records.Tail;

    public long Latest => records.Head - 1;

    /// <summary>Records in the ring, undone ones included.</summary>
    public int Count => records.Count;

    public long Bytes =>
        ((long)records.Count * Unsafe.SizeOf<Record>())
        + (8L * words.Count)
        + ((long)sent.Count * Event.Size)
        + ((long)effects.Count * Unsafe.SizeOf<StatisticUpdate>());

    /// <summary>The event that keeps the tail from moving. There must be one.</summary>
    public ref readonly Event Oldest => ref records[records.Tail].Event;

    /// <summary>Records an event that is passed over, so that it runs after all if the failure is rolled back.</summary>
    public void Skip(Component component, in Event e) => Begin(component, e, RecordFlags.Skipped);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Event AddSent() => ref sent.Add();

    public ref StatisticUpdate AddEffect() => ref effects.Add();

    /// <summary>Whether the component has run an event that does not precede this one.</summary>
    public bool HasPassed(Component component, in Event e) =>
        component.LastRecord >= records.Tail && Event.CompareKeys(records[component.LastRecord].Event, e) >= 0;

    /// <summary>Whether most of the ring only waits for its tail, judged from a few records.</summary>
    public bool IsMostlyBefore(Stamp gvt)
    {
        int waiting = 0;
        for (int eighth = 1; eighth < 8; eighth++)
        {
            ref Record record = ref records[records.Tail + ((long)records.Count * eighth / 8)];
            if (record.IsUndone || record.Event.Stamp < gvt)
            {
                waiting++;
            }
        }

        return waiting >= 4;
    }

    /// <summary>Undoes, latest first, every event of the component that does not precede the given one.</summary>
    public void RollBack(Component component, in Event to)
    {
        long earliest = -1;
        if (component.Saving == Saving.Absorbing)
        {
            Absorption.ListTimers(component);
        }

        while (HasPassed(component, to))
        {
            long position = component.LastRecord;
            if (Undo(component, position, to.Time))
            {
                earliest = position;
            }
        }

        if (earliest < 0)
        {
            return;
        }

        Restore(component, earliest);
        if (component.Saving == Saving.Absorbing)
        {
            Absorption.Reconcile(component);
        }
    }

    /// <summary>Undoes every event from a stamp on, in all components.</summary>
    public void RollBackAll(Stamp from)
    {
        for (long position = records.Tail; position < records.Head; position++)
        {
            if (records[position].IsUndone || records[position].Event.Stamp < from)
            {
                continue;
            }

            Event to = records[position].Event;
            RollBack(host.Components[to.Target]!, to);
        }
    }

    /// <summary>Commits records from the tail up to the first that GVT has not passed.</summary>
    public void CollectFossils(Stamp gvt)
    {
        if (++collections % TightenEvery == 0)
        {
            Tighten();
        }

        long end = records.Tail;
        uint applied = (uint)effects.Tail;

        // With no box to free and no straggler out of place, the statistics between undone records commit in one stretch.
        bool plain = host.Boxes.Count == 0 && !hasAbsorbed;
        for (; end < records.Head; end++)
        {
            ref Record record = ref records[end];
            if (record.IsUndone)
            {
                if (plain)
                {
                    Apply(applied, record.Effects);
                }

                applied = EffectsEnd(end);
                continue;
            }

            if (record.Event.Stamp >= gvt)
            {
                break;
            }

            if (!plain)
            {
                Commit(end);
            }
        }

        if (Surveyor is not null)
        {
            Survey(end, Surveyor);
        }

        Record next = end < records.Head ? records[end] : Ends();
        if (plain)
        {
            Apply(applied, next.Effects);
        }

        words.DropBefore(next.Words);
        references.DropBefore(next.References);
        sent.DropBefore(next.Sent);
        effects.DropBefore(next.Effects);
        records.DropBefore((uint)end);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Begin(Component component, in Event e, RecordFlags flags)
    {
        long position = records.Head;
        ref Record record = ref records.Add();
        record.Event = e;
        record.Previous = component.LastRecord;
        record.LastTime = component.LastTime;
        record.Ordinal = component.Ordinal;
        record.Flags = flags;
        record.Superstep = component.Superstep;
        record.Words = (uint)words.Head;
        record.References = (uint)references.Head;
        record.Sent = (uint)sent.Head;
        record.Effects = (uint)effects.Head;
        component.LastRecord = position;
    }

    /// <summary>Takes back all but the state, and queues the event again. Returns whether a handler had run.</summary>
    private bool Undo(Component component, long position, double straggler)
    {
        ref Record record = ref records[position];
        bool ran = (record.Flags & RecordFlags.Skipped) == 0;
        for (uint at = SentEnd(position); at != record.Sent; )
        {
            host.Cancel(sent[--at], record.Event.Stamp, straggler);
        }

        host.Notes.Cancel(position);
        if (ran && component.Saving == Saving.Reverse)
        {
            Reverse(component, position);
        }

        // An absorbing component's timers come back with its state.
        if (ran && record.Event.IsTimer && component.Saving == Saving.Absorbing)
        {
            host.Boxes.Release(record.Event);
        }
        else
        {
            host.Enqueue(record.Event);
        }

        component.Superstep = record.Superstep;
        component.LastRecord = record.Previous;
        component.LastTime = record.LastTime;
        component.Ordinal = record.Ordinal;
        record.Flags |= RecordFlags.Undone;
        if (!ran)
        {
            return false;
        }

        component.Load--;
        component.Undone++;
        host.Fingerprint -= record.Event.Digest();
        host.Counters.RolledBack++;
        return true;
    }

    private void Tighten()
    {
        records.Tighten();
        words.Tighten();
        references.Tighten();
        sent.Tighten();
        effects.Tighten();
    }

    private void Commit(long position)
    {
        if (records[position].Previous > position)
        {
            CommitAbsorbedBefore(position);
        }

        if (!records[position].IsApplied)
        {
            Apply(position);
        }

        if (host.Boxes.Count == 0)
        {
            return;
        }

        host.Boxes.Release(records[position].Event);
        for (uint at = records[position].Sent, end = SentEnd(position); at != end; at++)
        {
            host.Boxes.Release(sent[at]);
        }
    }

    private void Apply(long position)
    {
        records[position].Flags |= RecordFlags.Applied;
        Apply(records[position].Effects, EffectsEnd(position));
    }

    private void Apply(uint from, uint end)
    {
        StatisticsTable ledger = host.Statistics;
        for (uint at = from; at != end; at++)
        {
            ledger.Apply(effects[at]);
        }
    }

    /// <summary>Tells the surveyor of the records before a position, from a sample if they are many.</summary>
    private void Survey(long end, ISurveyor surveyor)
    {
        int stride = (int)((end - records.Tail) / 64) | 1;
        for (long position = end - 1; position >= records.Tail; position -= stride)
        {
            ref Record record = ref records[position];
            if (record.IsUndone)
            {
                continue;
            }

            double delays = 0;
            for (uint at = record.Sent, last = SentEnd(position); at != last; at++)
            {
                delays += sent[at].IsAnti ? record.Event.Time - sent[at].Time : sent[at].Time - record.Event.Time;
            }

            surveyor.Survey(record.Superstep, stride, stride * delays);
        }
    }

    private uint SentEnd(long position) => position < Latest ? records[position + 1].Sent : (uint)sent.Head;

    private uint EffectsEnd(long position) => position < Latest ? records[position + 1].Effects : (uint)effects.Head;

    private Record Ends() =>
        new()
        {
            Words = (uint)words.Head,
            References = (uint)references.Head,
            Sent = (uint)sent.Head,
            Effects = (uint)effects.Head,
        };
}
