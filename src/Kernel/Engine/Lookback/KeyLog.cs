using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Statistics;
using Warpline.Undo;

namespace Warpline.Lookback;

/// <summary>Where a straggler belongs among its component's events.</summary>
/// <param name="Successor">The entry of the first event after it.</param>
/// <param name="Ordinal">How many messages the events before it sent at its time.</param>
/// <param name="IsTie">Whether some event that has run has its time.</param>
/// <param name="LaterTies">How many such events of its own handler follow it.</param>
/// <param name="HaveLaterTiesSent">Whether any such event that follows it sent a message.</param>
internal readonly record struct Place(long Successor, uint Ordinal, bool IsTie, int LaterTies, bool HaveLaterTiesSent);

/// <summary>
/// The keys of the events that ran with no state saved, until GVT passes them. Nothing can be undone from it. It gives
/// a straggler its exact place in the order, ties included, and applies each component's statistics in that order.
/// </summary>
internal sealed class KeyLog(HandlerContext context, StatisticsTable statistics)
{
    /// <summary>The rings shrink seldom enough that one which must grow again has paid for the move.</summary>
    private const int ShrinkEvery = 16;

    private readonly Stack<long> overdue = new();
    private int commits;
    private Ring<Entry> entries;

    public int Count => entries.Count;

    /// <summary>Adds the event that is about to run, at the end of its component's chain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(Component component, in Event e)
    {
        long position = entries.Head;
        ref Entry entry = ref entries.Add();
        entry.Time = e.Time;
        entry.SendTime = e.SendTime;
        entry.Rank = e.Rank;
        entry.Sender = e.Sender;
        entry.Ordinal = e.Ordinal;
        entry.Port = e.Port;
        entry.IsApplied = false;
        entry.Updates = (uint)context.DeferredUpdates.Head;
        entry.Previous = LastOf(component);
        entry.TimeBefore = component.LastTime;
        entry.SentBefore = component.Ordinal;
        component.LastRecord = Flip(position);
    }

    /// <summary>Where an event belongs, or null if it follows all that its component has run.</summary>
    public Place? Find(Component component, in Event e)
    {
        long successor = -1;
        int laterTies = 0;
        uint sentThroughTies = component.Ordinal;
        for (long at = LastOf(component); at >= entries.Tail && entries[at].Follows(e); at = entries[at].Previous)
        {
            successor = at;
            if (entries[at].Time > e.Time)
            {
                sentThroughTies = entries[at].SentBefore;
            }
            else if (entries[at].Port == e.Port)
            {
                laterTies++;
            }
        }

        if (successor < 0)
        {
            return null;
        }

        ref Entry next = ref entries[successor];
        uint ordinal = next.TimeBefore == e.Time ? next.SentBefore : 0;
        bool precedesTie = next.Time == e.Time;
        bool isTie = precedesTie || next.TimeBefore == e.Time;
        return new Place(successor, ordinal, isTie, laterTies, precedesTie && sentThroughTies > ordinal);
    }

    /// <summary>Adds a straggler that is about to run, at its place in its component's chain.</summary>
    public void Insert(Component component, in Event e, in Place place)
    {
        long last = component.LastRecord;
        long position = entries.Head;
        Add(component, e);
        component.LastRecord = last;
        ref Entry inserted = ref entries[position];
        ref Entry next = ref entries[place.Successor];
        inserted.Previous = next.Previous;
        inserted.TimeBefore = next.TimeBefore;
        inserted.SentBefore = next.SentBefore;
        next.Previous = position;
        next.TimeBefore = e.Time;
        next.SentBefore = place.Ordinal;
    }

    /// <summary>Counts a straggler's messages for all that follows it at its time.</summary>
    public void CountSent(Component component, double time, in Place place, uint messages)
    {
        if (component.LastTime == time)
        {
            component.Ordinal += messages;
        }

        for (long at = LastOf(component); ; at = entries[at].Previous)
        {
            if (entries[at].TimeBefore == time)
            {
                entries[at].SentBefore += messages;
            }

            if (at == place.Successor)
            {
                return;
            }
        }
    }

    /// <summary>Applies the statistics of the events before GVT, and frees their entries.</summary>
    public void Commit(Stamp gvt)
    {
        if (++commits % ShrinkEvery == 0)
        {
            entries.Shrink();
            context.DeferredUpdates.Shrink();
        }

        long position = entries.Tail;
        for (; position < entries.Head; position++)
        {
            ref Entry entry = ref entries[position];
            if (new Stamp(entry.Time, entry.Rank) >= gvt)
            {
                break;
            }

            if (entry.Previous > position)
            {
                ApplyInsertedBefore(position);
            }

            if (!entry.IsApplied)
            {
                Apply(position);
            }
        }

        context.DeferredUpdates.DropBefore(UpdatesAt(position));
        entries.DropBefore((uint)position);
    }

    /// <summary>Turns a position into what a component keeps, and back. The history takes that for no record.</summary>
    private static long Flip(long position) => -2 - position;

    private static long LastOf(Component component) => Flip(component.LastRecord);

    private uint UpdatesAt(long position) =>
        position < entries.Head ? entries[position].Updates : (uint)context.DeferredUpdates.Head;

    private void ApplyInsertedBefore(long position)
    {
        long earlier = entries[position].Previous;
        while (earlier > position && !entries[earlier].IsApplied)
        {
            overdue.Push(earlier);
            earlier = entries[earlier].Previous;
        }

        while (overdue.TryPop(out long next))
        {
            entries[next].IsApplied = true;
            Apply(next);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Apply(long position)
    {
        uint end = UpdatesAt(position + 1);
        for (uint at = entries[position].Updates; at != end; at++)
        {
            statistics.Apply(context.DeferredUpdates[at]);
        }
    }

    private struct Entry
    {
        // The event's key.
        public double Time;
        public double SendTime;
        public uint Rank;
        public int Sender;
        public uint Ordinal;

        /// <summary>The low 32 bits of the position of its first statistic.</summary>
        public uint Updates;

        /// <summary>The same component's entry before this one in event order.</summary>
        public long Previous;

        /// <summary>The time of that event, and how many messages had been sent at that time.</summary>
        public double TimeBefore;
        public uint SentBefore;

        public byte Port;
        public bool IsApplied;

        public readonly bool Follows(in Event e)
        {
            if (Time != e.Time)
            {
                return Time > e.Time;
            }

            var key = new Event
            {
                Time = Time,
                SendTime = SendTime,
                Rank = Rank,
                Sender = Sender,
                Ordinal = Ordinal,
            };
            return Event.CompareKeys(key, e) > 0;
        }
    }
}
