using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Rollback;
using Warpline.State;

namespace Warpline.Lookback;

// Direct lookback for a component that also rolls back (Chen 2003, sections 5.7 and 8.1.3).
//
// A component with a lookback procedure can absorb a straggler that is later than its virtual lookback time: the
// procedure changes the present state to what it would be had the straggler come in order, and nothing is rolled back.
// The straggler's record is then linked into the component's chain at its place in event order, so the history reads as
// if the straggler had come on time. Rollback/ReorderedStretches.cs says what that means for the saved states.
//
// This is right only if the procedure keeps its promise, which LookbackAudit.cs tests on a sample.

/// <summary>Gives one LP's stragglers to their components' lookback procedures.</summary>
internal sealed class Absorption(
    NodeContext node,
    HandlerContext context,
    History history,
    StateSaver saver,
    RollbackManager rollback,
    ReorderedStretches stretches,
    Notes notes,
    EventCounter counter
)
{
    private readonly LookbackAudit audit = new(context, history, saver, notes, node.Tuning.Audit);

    /// <summary>
    /// Offers the current event, a straggler, to its lookback procedure. Returns false if the procedure could not be
    /// tried, so that the straggler still needs its rollback.
    /// </summary>
    public bool TryAbsorb(Component component)
    {
        if (!MayLookBack(component))
        {
            return false;
        }

        double time = context.Current.Time;
        long successor = FirstRecordAfter(component, time);

        // The messages that a component sends at one time are numbered in order, which a tie would upset.
        if (!(history[successor].LastTime < time && time < history[successor].Event.Time))
        {
            return false;
        }

        // The component has changed its kind of saving since that event.
        if (component.Saving.IsCoasting() && !history[successor].IsCoasted)
        {
            return false;
        }

        // A stretch that grew for ever would keep the whole history from being freed.
        if (history.Count > node.Tuning.History / 2 && stretches.StateFor(successor) == history.Tail)
        {
            return false;
        }

        long position = stretches.Insert(component, context.Current, successor);
        saver.BeforeAbsorbing(component, context.Current, successor);
        uint ordinal = component.Ordinal;
        component.Ordinal = 0;
        bool absorbed = RunProcedure(component);
        history[successor].Ordinal = component.Ordinal;
        component.Ordinal = ordinal;
        if (absorbed)
        {
            counter.Counters.Absorbed++;
            audit.OnAbsorbed(component, position);
        }
        else
        {
            // A weak procedure has declined. The rollback undoes whatever it did, and queues the straggler again.
            rollback.RollBack(component, context.Current);
        }

        return true;
    }

    private bool MayLookBack(Component component)
    {
        if (!node.Absorbs(component) || component.HasFailed)
        {
            return false;
        }

        if (!component.Group.Declared.Lookbacks.TryGetValue(context.Current.Port, out bool isWeak))
        {
            return false;
        }

        try
        {
            return (!isWeak || node.Lookback.Weak) && context.Current.Time > component.InvokeLookbackTime();
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return false;
        }
    }

    private long FirstRecordAfter(Component component, double time)
    {
        long position = component.LastRecord;
        while (history[position].Previous >= history.Tail && history[history[position].Previous].Event.Time > time)
        {
            position = history[position].Previous;
        }

        return position;
    }

    /// <summary>Returns false if the procedure declines or throws.</summary>
    private bool RunProcedure(Component component)
    {
        counter.CountRun(component, context.Current);
        context.OpenPayload();
        node.Plan.Trace?.Record(context);
        context.Recent?.Add(context);
        context.EnterHandler();
        try
        {
            return component.InvokeLookback(new Delivery(context));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // If the fault is real, the handler meets it again when the straggler runs in order.
            return false;
        }
        finally
        {
            context.LeaveHandler();
        }
    }
}
