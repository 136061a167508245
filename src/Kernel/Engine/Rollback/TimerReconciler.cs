using System.Diagnostics;
using Warpline.Components;
using Warpline.Events;

namespace Warpline.Rollback;

/// <summary>
/// Undoes the timers of a component that has lookback procedures. A procedure may have moved a timer that a later event
/// set, so the log of sent events cannot say which timers a rollback must cancel. Instead, the timers that are set are
/// listed before and after the state is restored, and the queue is given the difference.
/// </summary>
internal sealed class TimerReconciler(HandlerContext context, PendingEvents pending)
{
    private readonly List<(Event Event, object? Box)> before = [];
    private readonly List<(Event Event, object? Box)> after = [];

    /// <summary>Replaces a list's contents with the events of a component's timers that are set.</summary>
    public static void ListTimers(Component component, List<(Event Event, object? Box)> timers)
    {
        timers.Clear();
        component.Context.PendingTimers = timers;
        component.InvokeListTimers();
    }

    public void BeforeRollback(Component component) => ListTimers(component, before);

    public void AfterRollback(Component component)
    {
        Debug.Assert(component.Context == context, "The component is this LP's.");
        ListTimers(component, after);
        foreach ((Event timer, object? _) in before)
        {
            int stillSet = IndexOf(after, timer);
            if (stillSet >= 0)
            {
                after.RemoveAt(stillSet);
            }
            else
            {
                pending.Add(timer with { Flags = timer.Flags | EventFlags.Anti }, null);
            }
        }

        foreach ((Event timer, object? box) in after)
        {
            pending.Add(timer, box);
        }
    }

    private static int IndexOf(List<(Event Event, object? Box)> timers, in Event timer)
    {
        for (int i = 0; i < timers.Count; i++)
        {
            if (Event.AreTwins(timers[i].Event, timer))
            {
                return i;
            }
        }

        return -1;
    }
}
