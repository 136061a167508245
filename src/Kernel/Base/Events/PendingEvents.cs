using System.Diagnostics;

namespace Warpline.Events;

/// <summary>
/// An LP's future event set: the queue, the payloads that are objects, and the events that are set aside.
/// </summary>
internal sealed unsafe class PendingEvents(PayloadMemory memory)
{
    private EventHeap? parked;

    // The anti-messages that the last compaction could not pair. Another pass would not pair them either.
    private int unmatchedAntiMessages;

    public EventQueue Queue { get; private init; } = new();

    public BoxTable Boxes { get; } = new(memory);

    /// <summary>Counts the payloads that the LP holds, here and elsewhere.</summary>
    public PayloadMemory Memory => memory;

    /// <summary>How many events wait, parked or not.</summary>
    public int Count => Queue.Count + Parked;

    public int Parked => parked?.Count ?? 0;

    /// <summary>The stamp of the first event, parked or not.</summary>
    public Stamp First => Stamp.Min(Queue.First, FirstParked);

    /// <summary>How many anti-messages are in the queue.</summary>
    public int AntiMessages { get; private set; }

    /// <summary>Whether the queue holds enough cancelled events to be worth a pass over it.</summary>
    public bool NeedsCompaction => AntiMessages - unmatchedAntiMessages > 1024 + (Queue.Count / 4);

    private Stamp FirstParked => parked is { Count: > 0 } ? parked.Top.Slot->Stamp : Stamp.Never;

    /// <summary>Takes over the queue of an LP that has stopped at a cut, with the events where they lie.</summary>
    public static PendingEvents TakeOver(PendingEvents from, PayloadMemory memory)
    {
        var taken = new PendingEvents(memory) { Queue = from.Queue };
        taken.OnCompacted(from.AntiMessages);
        from.Queue.Visit(
            (in e) =>
            {
                taken.Adopt(e, from);
                return true;
            }
        );
        return taken;
    }

    /// <summary>Takes over the queue of an LP that has stopped at a cut, and drops all but one LP's share.</summary>
    public static PendingEvents TakeShareOf(PendingEvents from, PayloadMemory memory, ushort[] owners, int lp)
    {
        var taken = new PendingEvents(memory) { Queue = from.Queue };
        from.Queue.RemoveWhere(
            (in e) =>
            {
                if (owners[e.Target] != lp)
                {
                    return true;
                }

                taken.AntiMessages += e.IsAnti ? 1 : 0;
                taken.Adopt(e, from);
                return false;
            }
        );
        return taken;
    }

    /// <summary>
    /// Queues one LP's share of the events of another that has stopped at a cut. It only reads those.
    /// </summary>
    public void AddShareOf(PendingEvents from, ushort[] owners, int lp) =>
        from.Queue.Visit(
            (in e) =>
            {
                if (owners[e.Target] == lp)
                {
                    Add(e.ForStorage(), from.Boxes[e]);
                }

                return true;
            }
        );

    /// <summary>Queues a new event. <paramref name="box"/> is its payload, if that is an object.</summary>
    public void Add(Event e, object? box)
    {
        if (e.IsBoxed)
        {
            Boxes.Attach(ref e, e.IsAnti ? null : box);
        }

        Requeue(e);
    }

    /// <summary>Queues an event whose payload, if that is an object, is in <see cref="Boxes"/> already.</summary>
    public void Requeue(in Event e)
    {
        if (e.IsAnti)
        {
            AntiMessages++;
        }

        Queue.Push(e);
    }

    /// <summary>Notes that an anti-message has been taken from the queue.</summary>
    public void OnAntiMessageRemoved()
    {
        Debug.Assert(AntiMessages > 0, "Every anti-message is counted when it is queued.");
        AntiMessages--;
        unmatchedAntiMessages = Math.Min(unmatchedAntiMessages, AntiMessages);
    }

    /// <summary>Notes that a compaction has left these anti-messages in the queue, and no others.</summary>
    public void OnCompacted(int antiMessagesLeft)
    {
        AntiMessages = antiMessagesLeft;
        unmatchedAntiMessages = antiMessagesLeft;
    }

    /// <summary>Sets aside an event that was just taken from the queue, so that later ones can run meanwhile.</summary>
    public void Park(in Event e)
    {
        if (e.IsAnti)
        {
            OnAntiMessageRemoved();
        }

        parked ??= new EventHeap(new ChunkPool());
        parked.Push(e);
    }

    /// <summary>Queues again the parked events that are before a stamp.</summary>
    public void Unpark(Stamp before)
    {
        while (FirstParked < before)
        {
            Requeue(*parked!.Top.Slot);
            parked.Pop();
        }
    }

    /// <summary>Makes an event of another LP this one's, in the slot where it lies.</summary>
    private void Adopt(in Event e, PendingEvents from)
    {
        object? box = from.Boxes[e];
        ref Event slot = ref System.Runtime.CompilerServices.Unsafe.AsRef(in e);
        slot = e.ForStorage();
        if (slot.IsBoxed)
        {
            Boxes.Attach(ref slot, box);
        }
    }
}
