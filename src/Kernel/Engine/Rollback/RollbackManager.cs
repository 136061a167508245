using System.Diagnostics;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Routing;
using Warpline.State;

namespace Warpline.Rollback;

// Time Warp's local control mechanism (Jefferson 1985), with the component as the unit of rollback.
//
// An LP runs the first event in its queue without knowing that it is safe. Before the handler runs, the event and the
// component's state go into the history (History.cs, StateSaver.cs), and so does every message that the handler sends.
// This file follows what happens when that was too early:
// 1. A straggler is an event that precedes one which its component has already run.
// 2. The component is rolled back: those later events are undone, latest first, and queued again. Its state is
//    restored.
// 3. Each message that an undone event sent is cancelled by an anti-message: a copy with the sign reversed.
// 4. The anti-message annihilates with its message in the receiver's queue (Annihilator.cs). If the receiver has run
//    the message already, it is rolled back first, which may send further anti-messages.
// 5. Once GVT has passed an event, nothing can undo it. Its effects are committed and its record is freed
//    (FossilCollector.cs).
//
// Execution/EventLoop.cs calls steps 1 and 4 as it takes events from the queue. LogicalProcess calls step 5 when a poll
// brings a new GVT.
//
// Events are ordered by their keys. A stamp is the head of a key: the time, then the zero-delay depth and the priority.
// GVT is a stamp. An effect's stamp is always greater than its cause's.
//
// Why it is right. A rollback undoes every effect of an event: state, messages, timers, statistics, and notes, which
// are the rows and faults that wait for their commit. So each component ends up having run, in event order, just the
// events that are never cancelled, as in a sequential run. The run makes progress because an anti-message is later than
// the straggler that caused it: a rollback never spreads to earlier times, and the earliest event is never undone.
//
// A model cancels a timer or retracts a message with an anti-message too, so step 4 also serves conservative protocols.
//
// Three things here are no part of plain Time Warp. A box is a payload that is an object. An outbox is how a protocol
// holds messages back. An absorbing component has lookback procedures, which take stragglers with no rollback
// (Lookback/Absorption.cs). The glossary in docs/architecture.md has the other terms.

/// <summary>Rolls back one LP's components.</summary>
internal sealed class RollbackManager(
    NodeContext node,
    HandlerContext context,
    PendingEvents pending,
    History history,
    StateSaver saver,
    EventRouter router,
    Notes notes,
    EventCounter counter
)
{
    private readonly Annihilator annihilator = new(pending);
    private readonly TimerReconciler timers = new(context, pending);

    /// <summary>Step 1. Whether an event that was just taken from the queue lies in its component's past.</summary>
    public bool IsStraggler(Component component, in Event e) => history.HasPassed(component, e);

    /// <summary>
    /// Makes room for a straggler, and queues it again. It then comes before all the events that were undone.
    /// </summary>
    public void OnStraggler(Component component, in Event straggler)
    {
        RollBack(component, straggler);
        pending.Requeue(straggler);
    }

    /// <summary>Step 2. Undoes, latest first, every event of a component that does not precede the given one.</summary>
    public void RollBack(Component component, in Event to)
    {
        bool reconcilesTimers = node.Absorbs(component);
        if (reconcilesTimers)
        {
            timers.BeforeRollback(component);
        }

        long latest = component.LastRecord;
        long? earliestRun = null;
        while (history.HasPassed(component, to))
        {
            long position = component.LastRecord;
            if (!history[position].IsSkipped)
            {
                earliestRun = position;
            }

            Undo(component, position, to.Time, reconcilesTimers);
        }

        if (earliestRun is not { } earliest)
        {
            return;
        }

        saver.Restore(component, latest, earliest);
        if (reconcilesTimers)
        {
            timers.AfterRollback(component);
        }
    }

    /// <summary>
    /// Undoes every event from a stamp on, in all components: for a checkpoint's cut, or to free memory.
    /// </summary>
    public void RollBackAll(Stamp from)
    {
        for (long position = history.Tail; position < history.Head; position++)
        {
            if (history[position].IsUndone || history[position].Event.Stamp < from)
            {
                continue;
            }

            Event to = history[position].Event;
            RollBack(context.Receivers[to.Target]!, to);
        }
    }

    /// <summary>
    /// Step 3. Sends a message's anti-message. Undoing an event that retracted a message thus sends that message again.
    /// </summary>
    public void SendAntiMessage(Event sent, object? box)
    {
        sent.Flags ^= EventFlags.Anti;
        if (!context.Owners.IsLocal(sent.Target))
        {
            counter.Counters.AntiMessages++;
        }

        router.Deliver(sent, box);
    }

    /// <summary>
    /// Step 4. Annihilates an anti-message that was just taken from the queue. Returns false if it has no message.
    /// </summary>
    /// <remarks>
    /// Channels keep their order, so an anti-message never arrives before its message. The message is next in the
    /// queue, or has run. Only a model that retracts one message twice can make an anti-message that has none.
    /// </remarks>
    public bool OnAntiMessage(Component component, in Event anti)
    {
        pending.OnAntiMessageRemoved();
        if (annihilator.TryRemoveTwin(anti))
        {
            return true;
        }

        // A component that does not speculate has no history, so its message cannot have run.
        if (context.Mode != HandlerMode.Logged || !history.HasPassed(component, anti))
        {
            return false;
        }

        if (!history.HasRunTwinOf(component, anti))
        {
            // Other anti-messages with no twin may have this key. Undoing them would only queue them again, for ever.
            RollBack(component, anti with { Ordinal = anti.Ordinal + 1 });
            return false;
        }

        // The rollback puts the message back in the queue.
        RollBack(component, anti);
        return annihilator.TryRemoveTwin(anti);
    }

    /// <summary>Annihilates an anti-message that was just taken from the queue, if its message is there too.</summary>
    public bool TryAnnihilate(in Event anti)
    {
        if (!annihilator.TryRemoveTwin(anti))
        {
            return false;
        }

        pending.OnAntiMessageRemoved();
        return true;
    }

    /// <inheritdoc cref="StateSaver.FreeCommittedCopies"/>
    public void FreeCommittedCopies() => saver.FreeCommittedCopies();

    /// <inheritdoc cref="Annihilator.Compact"/>
    public void CompactQueue() => annihilator.Compact();

    /// <summary>Takes back all effects of one event but those on the state, and queues the event again.</summary>
    private void Undo(Component component, long position, double stragglerTime, bool reconcilesTimers)
    {
        ref Record record = ref history[position];
        Debug.Assert(
            !record.IsUndone && !record.IsApplied,
            "Only an event that stands, and is not committed, is undone."
        );
        for (uint at = history.SentEnd(position); at != record.Sent; at--)
        {
            ref Event sent = ref history.Sent[at - 1];
            if (reconcilesTimers && sent.IsTimer)
            {
                pending.Boxes.Release(sent);
            }
            else
            {
                Cancel(sent, record.Event.Stamp, stragglerTime);
            }
        }

        notes.Cancel(position);
        context.Rows.Cancel(position);

        // Its statistics need nothing: fossil collection passes over those of an undone record.
        bool ran = !record.IsSkipped;
        if (ran && component.Saving == Saving.Reverse)
        {
            saver.Reverse(component, position);
        }

        // A timer of a component with lookback procedures is queued again from its restored state, if that has it set.
        if (ran && record.Event.IsTimer && reconcilesTimers)
        {
            pending.Boxes.Release(record.Event);
        }
        else
        {
            pending.Requeue(record.Event);
        }

        component.LastRecord = record.Previous;
        component.LastTime = record.LastTime;
        component.Ordinal = record.Ordinal;
        component.ProtocolTag = record.ProtocolTag;
        record.Flags |= RecordFlags.Undone;
        if (ran)
        {
            counter.CountUndone(component, record.Event);
        }
    }

    /// <summary>Cancels one message of an undone event: at once, unless the protocol's outbox decides that.</summary>
    private void Cancel(in Event sent, Stamp cause, double stragglerTime)
    {
        object? box = pending.Boxes.Release(sent);
        if (router.IsForOutbox(sent))
        {
            router.Outbox!.Cancel(sent, box, cause, stragglerTime);
            return;
        }

        // With an outbox, only messages for this LP's own components come here. It must know that their effects are in
        // doubt.
        if (!sent.IsTimer)
        {
            router.Outbox?.OnLocalAntiMessage(sent.Stamp);
        }

        SendAntiMessage(sent, box);
    }
}
