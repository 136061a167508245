using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Statistics;
using Warpline.Undo;

namespace Warpline.Rollback;

/// <summary>
/// An LP's speculative past. It holds Jefferson's three queues for all the LP's components together: the events that
/// have run (the records), the states before them (<see cref="UndoLog.Fields"/>) and the messages that they sent
/// (<see cref="UndoLog.Sent"/>). Each is a ring in order of execution. A component's records are chained from
/// <see cref="Component.LastRecord"/> backwards, in event order, so one component can be rolled back alone.
/// </summary>
internal sealed class History(GrowthAlarm alarm) : UndoLog(alarm)
{
    private Ring<Record> records;

    /// <summary>Records in the ring, undone ones included.</summary>
    public int Count => records.Count;

    /// <summary>The position that the next record will get.</summary>
    public long Head => records.Head;

    /// <summary>How many records have had no state saved for them, since the LP began.</summary>
    public long RecordsWithoutState { get; private set; }

    /// <summary>The memory that the components' coast logs take.</summary>
    public long CoastBytes { get; set; }

    public long Bytes =>
        ((long)records.Count * Unsafe.SizeOf<Record>())
        + Fields.Bytes
        + ChangeBytes
        + CoastBytes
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
        Event.CopyWords(e, ref record.Event);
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

    /// <summary>Like <see cref="Add"/>, if no state will be saved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddWithoutState(Component component, in Event e, RecordFlags flags)
    {
        Add(component, e, flags);
        RecordsWithoutState++;
    }

    /// <summary>The nearest record of a chain, from one backwards, whose state does not depend on another's.</summary>
    public long FirstOfStretch(long position)
    {
        while (records[position].IsDependent)
        {
            position = records[position].Previous;
        }

        return position;
    }

    /// <summary>The record that has the state before one which is not dependent. That is mostly itself.</summary>
    public long StateOf(long position) =>
        (records[position].Flags & RecordFlags.Absorbed) != 0 ? (long)Fields.Words[records[position].Words] : position;

    /// <summary>
    /// Whether the component has run, and not committed, an event that does not precede this one. An equal key counts,
    /// since an anti-message has the key of its message.
    /// </summary>
    public bool HasPassed(Component component, in Event e) =>
        component.LastRecord >= Tail && Event.CompareKeys(records[component.LastRecord].Event, e) >= 0;

    /// <summary>Whether the component has run, and not committed, the message that an anti-message cancels.</summary>
    public bool HasRunTwinOf(Component component, in Event anti)
    {
        for (long position = component.LastRecord; position >= Tail; position = records[position].Previous)
        {
            ref Event run = ref records[position].Event;
            if (Event.CompareKeys(run, anti) < 0)
            {
                return false;
            }

            if (!run.IsAnti && Event.AreTwins(run, anti))
            {
                return true;
            }
        }

        return false;
    }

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
        Fields.DropBefore(next.Fields);
        Sent.DropBefore(next.Sent);
        Updates.DropBefore(next.Updates);
        records.DropBefore((uint)position);
        Tail = position;
        DropCommittedChanges();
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
        ShrinkChangeLogs();
    }
}
