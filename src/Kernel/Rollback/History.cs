using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.State;
using Warpline.Statistics;

namespace Warpline.Rollback;

/// <summary>
/// An LP's speculative past: one ring of records in order of execution, chained per component, so that a straggler
/// rolls back one component (Jefferson 1985, with the component as the unit). Fossil collection moves the tail.
/// </summary>
internal sealed class History(Executive host)
{
    private readonly Dictionary<int, CoastLog> periodic = [];
    private Ring<Record> records;
    private Ring<ulong> words;
    private Ring<object?> references;
    private Ring<Event> sent;
    private Ring<Effect> effects;

    /// <summary>Whether the running handler's changes must be undoable.</summary>
    public bool IsRecording { get; set; }

    public long Tail => records.Tail;

    public long Latest => records.Head - 1;

    /// <summary>Records in the ring, undone ones included.</summary>
    public int Count => records.Count;

    public long Bytes => ((long)records.Count * Unsafe.SizeOf<Record>()) + (8L * words.Count) + ((long)sent.Count * Event.Size) + ((long)effects.Count * Unsafe.SizeOf<Effect>());

    /// <summary>The event that keeps the tail from moving. There must be one.</summary>
    public ref readonly Event Oldest => ref records[records.Tail].Event;

    /// <summary>Records the event that is about to run, and the component's state before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Save(Component component, in Event e)
    {
        Begin(component, e, RecordFlags.None);
        StateLayout layout = component.Group.Layout;
        if (layout.Opaque.Length + layout.References.Length != 0 && !SaveObjects(component, layout, e)) return;
        ref ulong state = ref Unsafe.Add(ref Unsafe.As<byte, ulong>(ref Shape.Data(component)), layout.FirstWord);
        for (int i = 0; i < layout.Words; i++) words.Add() = Unsafe.Add(ref state, i);
    }

    /// <summary>Records an event that is passed over, so that it runs after all if the failure is rolled back.</summary>
    public void Skip(Component component, in Event e) => Begin(component, e, RecordFlags.Skipped);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref Event AddSent() => ref sent.Add();

    public ref Effect AddEffect() => ref effects.Add();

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
            if (record.IsUndone || record.Event.Stamp < gvt) waiting++;
        }

        return waiting >= 4;
    }

    /// <summary>Undoes, latest first, every event of the component that does not precede the given one.</summary>
    public void RollBack(Component component, in Event to)
    {
        long earliest = -1;
        while (HasPassed(component, to))
        {
            long position = component.LastRecord;
            if (Undo(component, position)) earliest = position;
        }

        if (earliest < 0) return;
        StateLayout layout = component.Group.Layout;
        if (layout.Opaque.Length > 0) periodic[component.Id].Restore(component, earliest);
        else RestoreCopy(component, layout, earliest);
    }

    /// <summary>Undoes every event from a stamp on, in all components.</summary>
    public void RollBackAll(Stamp from)
    {
        for (long position = records.Tail; position < records.Head; position++)
        {
            if (records[position].IsUndone || records[position].Event.Stamp < from) continue;
            Event to = records[position].Event;
            RollBack(host.Components[to.Target]!, to);
        }
    }

    /// <summary>Commits records from the tail up to the first that GVT has not passed.</summary>
    public void CollectFossils(Stamp gvt)
    {
        long end = records.Tail;
        bool bare = effects.Count == 0 && host.Boxes.Count == 0;
        for (; end < records.Head; end++)
        {
            ref Record record = ref records[end];
            if (record.IsUndone) continue;
            if (record.Event.Stamp >= gvt) break;
            if (!bare) Commit(record, end);
        }

        Record next = end < records.Head ? records[end] : Ends();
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
        record.Words = (uint)words.Head;
        record.References = (uint)references.Head;
        record.Sent = (uint)sent.Head;
        record.Effects = (uint)effects.Head;
        component.LastRecord = position;
    }

    /// <summary>Saves what is not plain bytes. Returns whether the plain bytes still need a copy.</summary>
    private bool SaveObjects(Component component, StateLayout layout, in Event e)
    {
        if (layout.Opaque.Length == 0)
        {
            foreach (ref readonly Leaf leaf in layout.References.AsSpan()) references.Add() = Shape.ReferenceAt(component, leaf.Offset);
            return true;
        }

        if (!periodic.TryGetValue(component.Id, out CoastLog? log)) periodic[component.Id] = log = new CoastLog(host);
        log.Add(component, e, Latest, Tail);
        return false;
    }

    private void RestoreCopy(Component component, StateLayout layout, long position)
    {
        ref Record record = ref records[position];
        Span<ulong> saved = layout.Words <= 128 ? stackalloc ulong[layout.Words] : new ulong[layout.Words];
        for (int i = 0; i < saved.Length; i++) saved[i] = words[record.Words + i];
        layout.RestorePlain(component, saved);
        for (int i = 0; i < layout.References.Length; i++) Shape.ReferenceAt(component, layout.References[i].Offset) = references[record.References + i];
        foreach (ref readonly Leaf leaf in layout.Collections.AsSpan()) StateLayout.CollectionAt(component, leaf)?.Undo(position);
    }

    /// <summary>Takes back all but the state, and queues the event again. Returns whether a handler had run.</summary>
    private bool Undo(Component component, long position)
    {
        ref Record record = ref records[position];
        for (uint at = position < Latest ? records[position + 1].Sent : (uint)sent.Head; at != record.Sent;) host.Cancel(sent[--at]);
        host.Notes.Cancel(position);
        host.Enqueue(record.Event);
        component.LastRecord = record.Previous;
        component.LastTime = record.LastTime;
        component.Ordinal = record.Ordinal;
        record.Flags |= RecordFlags.Undone;
        if ((record.Flags & RecordFlags.Skipped) != 0) return false;
        component.Load--;
        component.Undone++;
        host.Fingerprint -= record.Event.Digest();
        host.Counters.RolledBack++;
        return true;
    }

    private void Commit(in Record record, long position)
    {
        bool last = position == Latest;
        for (uint at = record.Effects, end = last ? (uint)effects.Head : records[position + 1].Effects; at != end; at++) host.Ledger.Apply(effects[at]);
        if (host.Boxes.Count == 0) return;
        host.Boxes.Release(record.Event);
        for (uint at = record.Sent, end = last ? (uint)sent.Head : records[position + 1].Sent; at != end; at++) host.Boxes.Release(sent[at]);
    }

    private Record Ends() => new() { Words = (uint)words.Head, References = (uint)references.Head, Sent = (uint)sent.Head, Effects = (uint)effects.Head };
}
