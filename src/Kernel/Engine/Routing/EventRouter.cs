using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;

namespace Warpline.Routing;

/// <summary>
/// The slow path of sending. It takes the events that a handler's inlined send does not: anti-messages, payloads that
/// are objects, what a protocol's outbox must see, and all that a muted handler sends.
/// </summary>
internal sealed class EventRouter(HandlerContext context, PendingEvents pending, ReliableChannels channels)
    : IEventRouter
{
    private Action<Event>? observer;
    private ulong boxesSent;

    /// <summary>The memory of all the payloads that this LP's handlers have sent.</summary>
    public long PayloadBytesSent { get; private set; }

    /// <summary>Null if the protocol lets every message go at once.</summary>
    public IOutbox? Outbox { get; private set; }

    /// <summary>
    /// Learns that a handler has cancelled a timer which was due before its own event. Only an event that runs before
    /// its turn can do so.
    /// </summary>
    public Action<Event>? OnOverdueTimerCancelled { get; set; }

    /// <summary>Sends the messages of speculative events through a protocol's outbox.</summary>
    public void UseOutbox(IOutbox outbox)
    {
        Outbox = outbox;
        context.RouteRemoteEvents();
        if (outbox.ShieldsLocals)
        {
            context.RouteLoggedEvents();
        }
    }

    /// <summary>Shows a tool or a protocol every event that a handler causes.</summary>
    public void Observe(Action<Event> watcher)
    {
        observer += watcher;
        context.RouteAllEvents();
    }

    public void Route(Event e, object? box)
    {
        if (context.Mode == HandlerMode.Muted)
        {
            context.MutedOutput.Add(e);
            return;
        }

        observer?.Invoke(e);
        if (e.Time <= context.Current.Time && e.IsAnti && e.IsTimer && Event.CompareKeys(e, context.Current) < 0)
        {
            OnOverdueTimerCancelled?.Invoke(e);
        }

        bool isSpeculative = context.Mode == HandlerMode.Logged;
        if (isSpeculative)
        {
            // A model makes the anti-message of a timer or of a retractable message itself, and knows no such number.
            if (e.IsBoxed && !e.IsTimer && (e.Flags & EventFlags.Retractable) == 0)
            {
                e.Payload.SendNumber = ++boxesSent;
            }

            Log(e, box);
        }

        long bytesBefore = pending.Memory.BytesAdded;

        if (isSpeculative && IsForOutbox(e))
        {
            Outbox!.Send(e, box);
        }
        else
        {
            Deliver(e, box);
        }

        PayloadBytesSent += pending.Memory.BytesAdded - bytesBefore;
    }

    /// <summary>Puts an event in this LP's queue, or in the batch for the LP that hosts its target.</summary>
    public void Deliver(in Event e, object? box)
    {
        if (context.Owners.IsLocal(e.Target))
        {
            pending.Add(e, box);
        }
        else
        {
            channels.Post(context.Owners.LpOf(e.Target), e, e.IsAnti ? null : box);
        }
    }

    /// <summary>Whether a speculative event's message goes through the outbox.</summary>
    public bool IsForOutbox(in Event e)
    {
        if (Outbox is null)
        {
            return false;
        }

        return !context.Owners.IsLocal(e.Target)
            || (Outbox.ShieldsLocals && context.Receivers[e.Target]!.SyncMode != SyncMode.Optimistic);
    }

    private void Log(in Event e, object? box)
    {
        ref Event logged = ref context.Log.Sent.Add();
        logged = e;

        // Undoing a retraction sends the message again, so the log keeps a retraction's payload. It needs no other.
        if (e.IsBoxed)
        {
            pending.Boxes.Attach(ref logged, e.IsAnti ? box : null);
        }
    }
}
