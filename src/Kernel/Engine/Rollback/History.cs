using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.State;
using Warpline.Statistics;
using Warpline.Undo;

namespace Warpline.Rollback;

/// <summary>
/// An LP's speculative past. It holds Jefferson's three queues for all the LP's components together: the events that
/// have run (the records), the states before them (<see cref="Fields"/>) and the messages that they sent
/// (<see cref="UndoLog.Sent"/>). Each is a ring in order of execution. A component's records are chained from
/// <see cref="Component.LastRecord"/> backwards, in event order, so one component can be rolled back alone.
/// </summary>
internal sealed class History : UndoLog
{
    /// <summary>The saved fields.</summary>
    public FieldLog Fields;

    private Ring<Record> records;

    /// <summary>Records in the ring, undone ones included.</summary>
    public int Count => records.Count;

    /// <summary>The position that the next record will get.</summary>
    public long Head => records.Head;

    public long Bytes =>
        ((long)records.Count * Unsafe.SizeOf<Record>())
        + ((long)Fields.Words.Count * sizeof(ulong))
        + ((long)Sent.Count * Event.Size)
        + ((long)Updates.Count * Unsafe.SizeOf<StatisticUpdate>());

    public override ref ulong ReverseMemo => ref Fields.Words[records[Latest].Words];

    public ref Record this[long position]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref records[position];
    }

    /// <summary>Adds the record of an event that is about to run, at the end of its component's chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Component component, in Event e, RecordFlags flags)
    {
        long position = records.Head;
        ref Record record = ref records.Add();
        record.Event = e;
        record.Previous = component.LastRecord;
        record.LastTime = component.LastTime;
        record.Ordinal = component.Ordinal;
        record.ProtocolTag = component.ProtocolTag;
        record.Flags = flags;
        record.Words = (uint)Fields.Words.Head;
        record.References = (uint)Fields.References.Head;
        record.Sent = (uint)Sent.Head;
        record.Updates = (uint)Updates.Head;
        component.LastRecord = position;
        Latest = position;
    }

    /// <summary>Whether the component has run, and not committed, an event that does not precede this one.</summary>
    public bool HasPassed(Component component, in Event e) =>
        component.LastRecord >= Tail && Event.CompareKeys(records[component.LastRecord].Event, e) >= 0;

    /// <summary>The position after the last message that a record's event sent.</summary>
    public uint SentEnd(long position) => position < Latest ? records[position + 1].Sent : (uint)Sent.Head;

    /// <summary>The position after the last statistic that a record's event recorded.</summary>
    public uint UpdatesEnd(long position) => position < Latest ? records[position + 1].Updates : (uint)Updates.Head;

    /// <summary>
    /// Whether most records are undone or before GVT, and are kept only by a later one at the tail. It is judged from a
    /// sample.
    /// </summary>
    public bool IsMostlyBefore(Stamp gvt)
    {
        int done = 0;
        for (int eighth = 1; eighth < 8; eighth++)
        {
            ref Record record = ref records[Tail + ((long)records.Count * eighth / 8)];
            if (record.IsUndone || record.Event.Stamp < gvt)
            {
                done++;
            }
        }

        return done >= 4;
    }

    /// <summary>Frees the records before a position, with all that belongs to them in the other rings.</summary>
    public void DropBefore(long position)
    {
        Record next =
            position < Head
                ? records[position]
                : new Record
                {
                    Words = (uint)Fields.Words.Head,
                    References = (uint)Fields.References.Head,
                    Sent = (uint)Sent.Head,
                    Updates = (uint)Updates.Head,
                };
        Fields.DropBefore(next.Words, next.References);
        Sent.DropBefore(next.Sent);
        Updates.DropBefore(next.Updates);
        records.DropBefore((uint)position);
        Tail = position;
        Debug.Assert(
            Tail == records.Tail && Latest == records.Head - 1,
            "The positions that handlers see are the ring's."
        );
    }

    public void Shrink()
    {
        records.Shrink();
        Fields.Words.Shrink();
        Fields.References.Shrink();
        Sent.Shrink();
        Updates.Shrink();
    }
}
