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
internal sealed unsafe partial class EventLoop(
    ModelPlan plan,
    HandlerContext context,
    PendingEvents pending,
    History history,
    StateSaver saver,
    RollbackManager rollback,
    Absorption absorption,
    LookbackConstraint constraint,
    OutOfTurn outOfTurn,
    Notes notes,
    EventCounter counter
)
{
    private int allowance;
    private Stamp horizon;
    private int untilSample = 1;

    /// <summary>An event with the key of the run's last, if that is known.</summary>
    private Event? last;

    public EventSample Sample { get; } = new();

    /// <summary>The time of the latest event that has run and has no record in the history.</summary>
    public double LatestCommitted { get; set; }

    /// <summary>Whether the current event can neither be undone, nor be known to be its component's next.</summary>
    private bool IsAheadUnsaved => context.Mode == HandlerMode.Unsaved && context.Current.Stamp >= constraint.Lbts;

    /// <summary>Runs each component's <c>Start</c>, as an event that precedes all others.</summary>
    public void Start(IEnumerable<Component> components)
    {
        context.Mode = HandlerMode.Direct;
        SimLog.Running = plan.Log is null ? null : context;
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
                if (component.Group.Declared.SchedulerField is null)
                {
                    component.InvokeStart();
                }
                else
                {
                    ProcessScheduler.Start(component);
                }
            }
            catch (Exception error) when (error is not OutOfMemoryException)
            {
                context.HoldFailure(error);
            }
        }

        context.LeaveHandler();
        SimLog.Running = null;
    }

    /// <summary>Makes an event the run's last. Any later one that comes first in the queue is dropped.</summary>
    public void EndAt(LastEvent known)
    {
        last = known.Key.ToEvent();
        if (known.Reason is null && context.Owners.IsLocal(known.Component))
        {
            context.Recent = new RecentEvents(known.Component);
            notes.Cancelled = context.Recent.Cancel;
        }
    }

    /// <summary>
    /// Runs events in order while they are before a stamp, and at most so many. Returns how many more it could have
    /// run.
    /// </summary>
    public int Run<TPolicy>(ref TPolicy policy, Stamp before, int maxEvents)
        where TPolicy : struct, IEventPolicy
    {
        if (context.HasHalted)
        {
            return maxEvents;
        }

        allowance = maxEvents;
        horizon = before;
        SimLog.Running = plan.Log is null ? null : context;
        UndoLog.Current = history;
        try
        {
            RunHoldingFailures(ref policy);
            if (overdueTimer is not null)
            {
                UndoOvertaking();
            }

            return allowance;
        }
        catch (Exception error) when (context.IsInHandler && IsAheadUnsaved && error is not ThreadAbortException)
        {
            throw constraint.NeedsSaving("threw in an event that a straggler might have preceded");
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
                new Demotion(plan.GroupOf(context.Current.Target).Family),
                $"{plan.NameOf(context.Current.Target)} {what}."
            );
        }
        finally
        {
            UndoLog.Current = null;
            SimLog.Running = null;
        }
    }

    /// <summary>
    /// Ends the call of <see cref="Run"/> that is under way, as if it had run all the events that it may.
    /// </summary>
    public void EndTurn() => allowance = 0;

    /// <summary>Lowers the horizon of the call of <see cref="Run"/> that is under way.</summary>
    public void StopAt(Stamp stamp) => horizon = Stamp.Min(horizon, stamp);

    /// <summary>Whether an event must take the cold path.</summary>
    /// <param name="component">Its component.</param>
    /// <param name="e">The event.</param>
    /// <param name="mayTie">Whether it could precede an event of its own time that has run.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool NeedsAdmission(Component component, in Event e, bool mayTie) =>
        (e.Flags & (EventFlags.Anti | EventFlags.Boxed)) != 0
        || (mayTie ? e.Time <= component.LastTime : e.Time < component.LastTime);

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
                if (plan.Trace is null && last is null && context.Recent is null)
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
                    && !IsAheadUnsaved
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
        bool takesOutOfTurn = typeof(TPolicy) == typeof(SpeculateOutOfTurn);
        while (allowance > 0)
        {
            Event* head = queue.Peek();
            if (head is null || head->Stamp >= horizon)
            {
                return;
            }

            Debug.Assert(running.Owners.IsLocal(head->Target), "The queue holds only this LP's events.");
            if (typeof(TTracing) == typeof(Traced) && last is { } end && Event.CompareKeys(*head, end) > 0)
            {
                DropFirst();
                continue;
            }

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
            if (decision == Decision.LookBack)
            {
                mode = HandlerMode.Unsaved;
            }

            if (running.Mode != mode)
            {
                running.Mode = mode;
            }

            if (
                decision == Decision.LookBack
                && running.Current.Stamp >= constraint.Lbts
                && !constraint.Allows(component)
            )
            {
                HoldBack(component);
                continue;
            }

            if (NeedsAdmission(component, running.Current, mayTie: decision != Decision.Commit) && !Admit(component))
            {
                continue;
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

            if (decision == Decision.LookBack)
            {
                constraint.BeforeHandler(component);
            }

            int queued = takesOutOfTurn ? queue.Count : 0;
            Execute<TPolicy, TTracing>(ref policy, running, component, time);
            if (!speculative && running.Current.IsBoxed)
            {
                pending.Boxes.Release(running.Current);
            }

            if (takesOutOfTurn)
            {
                RunOutOfTurn<TPolicy, TTracing>(ref policy, component, queue.Count - queued);
            }
        }
    }

    /// <summary>Runs the pipelined and aggregate events that follow the one which has just run.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void RunOutOfTurn<TPolicy, TTracing>(ref TPolicy policy, Component component, int caused)
        where TPolicy : struct, IEventPolicy
        where TTracing : struct
    {
        HandlerContext running = context;
        Stamp before = outOfTurn.Begin(running.Current.Time, horizon);
        if (typeof(TTracing) == typeof(Traced) && last is { } end)
        {
            before = Stamp.Min(before, end.Stamp);
        }

        while (allowance > 0 && outOfTurn.TryTake(component, caused, before))
        {
            allowance--;
            component = running.Receivers[running.Current.Target]!;
            if (NeedsAdmission(component, running.Current, mayTie: true) && !Admit(component))
            {
                return;
            }

            if (outOfTurn.Joins)
            {
                saver.Join(component, running.Current);
                counter.Counters.Aggregated++;
            }
            else
            {
                saver.Save(component, running.Current);
            }

            int queued = pending.Queue.Count;
            Execute<TPolicy, TTracing>(ref policy, running, component, running.Current.Time);
            caused = pending.Queue.Count - queued;
        }
    }

    /// <summary>Calls the current event's handler.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Execute<TPolicy, TTracing>(
        ref TPolicy policy,
        HandlerContext running,
        Component component,
        double time
    )
        where TPolicy : struct, IEventPolicy
        where TTracing : struct
    {
        if (--untilSample == 0)
        {
            untilSample = Sample.Take(plan, component, running.Current);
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
            plan.Trace?.Record(running);
            running.Recent?.Add(running);
        }

        running.EnterHandler();
        component.Invoke(new Delivery(running));
        running.LeaveHandler();
    }

    // The loop is compiled once with the trace and the last event, and once without, so other runs pay nothing.
    private readonly struct Traced;

    private readonly struct Untraced;
}
