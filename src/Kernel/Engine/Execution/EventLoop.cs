using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Lookback;
using Warpline.Plans;
using Warpline.Rollback;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.Execution;

/// <summary>
/// The one event loop, which every protocol runs. It takes the first event from the queue, asks the protocol's policy
/// what to do with it, and calls its handler. Rollback and lookback are reached only from <see cref="Admit"/>, off
/// the hot path.
/// </summary>
internal sealed unsafe class EventLoop(
    ModelPlan plan,
    HandlerContext context,
    PendingEvents pending,
    History history,
    StateSaver saver,
    RollbackManager rollback,
    Absorption absorption,
    Notes notes,
    EventCounter counter
)
{
    private int allowance;
    private Stamp horizon;

    /// <summary>The time of the latest event that has run and has no record in the history.</summary>
    public double LatestCommitted { get; set; }

    /// <summary>Runs each component's <c>Start</c>, as an event that precedes all others.</summary>
    public void Start(IEnumerable<Component> components)
    {
        context.Mode = HandlerMode.Direct;
        int started = 0;
        foreach (Component component in components)
        {
            started++;
            if (started % SetUp.Step == 0)
            {
                plan.SetUp.Advance(SetUp.Step);
            }

            context.Current = new Event { Sender = component.Id, Target = component.Id };
            context.EnterHandler();
            try
            {
                component.InvokeStart();
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                context.HoldFailure(error);
            }
        }

        context.LeaveHandler();
    }

    /// <summary>
    /// Runs events in order while they are before a stamp, and at most so many. Returns how many more it could have
    /// run.
    /// </summary>
    public int Run<TPolicy>(ref TPolicy policy, Stamp before, int maxEvents)
        where TPolicy : struct, IEventPolicy
    {
        allowance = maxEvents;
        horizon = before;
        UndoLog.Current = history;
        try
        {
            RunHoldingFailures(ref policy);
            return allowance;
        }
        catch (Exception error) when (IsBeyondRollback(error) && (context.IsInHandler || error is UnsaveableException))
        {
            string what = error switch
            {
                OutOfMemoryException => "ran out of memory in a speculative event",
                InsufficientExecutionStackException => "filled the stack in a speculative event",
                _ => $"holds something that no rollback can restore: {error.Message}",
            };
            throw new SpeculationException(
                plan.GroupOf(context.Current.Target).Family,
                $"{plan.NameOf(context.Current.Target)} {what}."
            );
        }
        finally
        {
            UndoLog.Current = null;
        }
    }

    /// <summary>
    /// Ends the call of <see cref="Run"/> that is under way, as if it had run all the events that it may.
    /// </summary>
    public void EndTurn() => allowance = 0;

    /// <summary>Lowers the horizon of the call of <see cref="Run"/> that is under way.</summary>
    public void StopAt(Stamp stamp) => horizon = Stamp.Min(horizon, stamp);

    /// <summary>
    /// A handler's exception is caught out here, since a try block inside the loop would slow every event.
    /// </summary>
    private void RunHoldingFailures<TPolicy>(ref TPolicy policy)
        where TPolicy : struct, IEventPolicy
    {
        while (true)
        {
            try
            {
                if (plan.Trace is null)
                {
                    Loop<TPolicy, Untraced>(ref policy);
                }
                else
                {
                    Loop<TPolicy, Traced>(ref policy);
                }

                return;
            }
            catch (Exception error)
                when (context.IsInHandler
                    && error is not (OutOfMemoryException or ThreadAbortException)
                    && !IsBeyondRollback(error)
                )
            {
                context.HoldFailure(error);
            }
        }
    }

    /// <summary>A full stack could be rolled back, but unwinding it takes seconds each time.</summary>
    private bool IsBeyondRollback(Exception error) =>
        context.IsSpeculating
        && error is (OutOfMemoryException or InsufficientExecutionStackException or UnsaveableException);

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Loop<TPolicy, TTracing>(ref TPolicy policy)
        where TPolicy : struct, IEventPolicy
        where TTracing : struct
    {
        HandlerContext running = context;
        EventQueue queue = pending.Queue;
        Component?[] receivers = running.Receivers;
        while (allowance > 0)
        {
            Event* head = queue.Peek();
            if (head is null || head->Stamp >= horizon)
            {
                return;
            }

            Debug.Assert(running.Owners.IsLocal(head->Target), "The queue holds only this LP's events.");
            Component component = receivers[head->Target]!;
            Decision decision = policy.Decide(component, *head);
            if (decision == Decision.Wait)
            {
                return;
            }

            double time = head->Time;
            Event.CopyWords(*head, ref running.Current);
            queue.Pop(time);
            allowance--;
            if (decision == Decision.Park)
            {
                pending.Park(running.Current);
                continue;
            }

            bool speculative = decision == Decision.Speculate;
            HandlerMode mode = speculative ? HandlerMode.Logged : HandlerMode.Direct;
            if (running.Mode != mode)
            {
                running.Mode = mode;
            }

            // A speculative event that ties in time with its component's last may still be before it in event order.
            if (
                (running.Current.Flags & (EventFlags.Anti | EventFlags.Boxed)) != 0
                || (speculative ? time <= component.LastTime : time < component.LastTime)
            )
            {
                if (!Admit(component))
                {
                    continue;
                }
            }

            Debug.Assert(!history.HasPassed(component, running.Current), "A component runs its events in order.");
            if (speculative)
            {
                saver.Save(component, running.Current);
            }
            else
            {
                LatestCommitted = double.MaxNative(LatestCommitted, time);
            }

            if (time > component.LastTime)
            {
                component.LastTime = time;
                component.Ordinal = 0;
            }

            policy.BeforeHandler(component, running);
            counter.CountRun(component, running.Current);
            if (typeof(TTracing) == typeof(Traced))
            {
                plan.Trace!.Record(running);
            }

            running.EnterHandler();
            component.Invoke(new Delivery(running));
            running.LeaveHandler();
            if (!speculative && running.Current.IsBoxed)
            {
                pending.Boxes.Release(running.Current);
            }
        }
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

    /// <summary>
    /// Passes over the current event. If it is speculative, it gets a record, so that a rollback queues it again.
    /// </summary>
    private void Skip(Component component)
    {
        if (context.Mode == HandlerMode.Logged)
        {
            history.Add(component, context.Current, RecordFlags.Skipped);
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

    // The loop is compiled once with the trace and once without, so a run that has none pays nothing.
    private readonly struct Traced;

    private readonly struct Untraced;
}
