using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Rollback;

namespace Warpline.Execution;

// The loop's cold paths: anti-messages, stragglers, payloads that are objects, and events that must wait.
internal sealed partial class EventLoop
{
    private Event? overdueTimer;

    /// <summary>
    /// The running event has overtaken one of its component's timers, and cancelled it. That timer will now never come
    /// as a straggler, so the turn ends here and deals with it.
    /// </summary>
    public void OnOverdueTimerCancelled(Event timer)
    {
        overdueTimer = timer;
        EndTurn();
    }

    /// <summary>Drops the first event, which comes after the run's last.</summary>
    private unsafe void DropFirst()
    {
        Event dropped = *pending.Queue.Peek();
        pending.Queue.Pop(dropped.Time);
        pending.Boxes.Release(dropped);
        if (dropped.IsAnti)
        {
            pending.OnAntiMessageRemoved();
        }
    }

    private void UndoOvertaking()
    {
        Event timer = overdueTimer!.Value;
        overdueTimer = null;
        Component component = context.Receivers[timer.Target]!;
        if (component.SyncMode == SyncMode.Unsaved)
        {
            throw constraint.NeedsSaving(
                "cancelled a timer that was overdue, and was waiting to be within its lookback"
            );
        }

        rollback.RollBack(component, timer);
    }

    /// <summary>
    /// Deals with the current event if it is an anti-message, a straggler or for a failed component. Returns whether it
    /// runs now.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool Admit(Component component)
    {
        ref readonly Event e = ref context.Current;
        if (e.IsAnti)
        {
            if (!rollback.OnAntiMessage(component, e))
            {
                Skip(component);
                context.HoldFailure(
                    new RuleException(
                        $"{plan.NameOf(e.Sender)} retracted the same message twice. Keep one copy of its handle."
                    )
                );
            }

            return false;
        }

        if (context.Mode == HandlerMode.Logged && rollback.IsStraggler(component, e))
        {
            counter.Counters.Stragglers++;
            if (!absorption.TryAbsorb(component))
            {
                rollback.OnStraggler(component, e);
            }

            return false;
        }

        if (context.Mode == HandlerMode.Unsaved && !component.HasFailed && constraint.TryAbsorb(component))
        {
            return false;
        }

        if (e.Time >= component.LastTime)
        {
            context.OpenPayload();
            return true;
        }

        // The component has failed, which makes its last time infinite, or the event is before what it has committed.
        if (!component.HasFailed)
        {
            ReportLateEvent(component);
        }

        Skip(component);
        return false;
    }

    /// <summary>The current event is not within its component's lookback yet. It is parked, or ends the turn.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private void HoldBack(Component component)
    {
        ref readonly Event e = ref context.Current;
        if ((e.IsAnti && rollback.TryAnnihilate(e)) || constraint.TryPark(component))
        {
            return;
        }

        pending.Requeue(e);
        allowance++;
        StopAt(e.Stamp);
    }

    /// <summary>
    /// Passes over the current event. If it is speculative, it gets a record, so that a rollback queues it again.
    /// </summary>
    private void Skip(Component component)
    {
        if (context.Mode == HandlerMode.Logged)
        {
            history.AddWithoutState(component, context.Current, RecordFlags.Skipped);
        }
        else
        {
            pending.Boxes.Release(context.Current);
        }
    }

    private void ReportLateEvent(Component component)
    {
        // Declared lookaheads are checked at each send, so only a wrong guard, or a fault in the protocol, lets this
        // happen.
        if (!plan.Classes.Any(group => group.HasGuard))
        {
            throw new InvalidOperationException(
                $"An event for {plan.NameOf(component.Id)} arrived after its time was committed."
            );
        }

        notes.AddWrongDeclaration(
            context.Current.Sender,
            context.Current,
            $"A message from it, or from a component before it, is earlier than its Guard promised. "
                + $"Make Guard return an earlier time."
        );
    }
}
