using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Rollback;
using Warpline.State;

namespace Warpline.Lookback;

// Direct lookback (Chen 2003, section 5.7).
//
// A component with a lookback procedure can absorb a straggler that is later than its virtual lookback time: the
// procedure changes the present state to what it would be had the straggler come in order, and nothing is rolled back.
// The straggler's record is then linked into the component's chain at its place in event order. So the history reads as
// if the straggler had come on time, and a later rollback or commit needs no special case for the order.
//
// This is right only if the procedure keeps its promise, which LookbackAudit.cs tests on a sample.

/// <summary>Gives one LP's stragglers to their components' lookback procedures.</summary>
internal sealed class Absorption(
    NodeContext node,
    HandlerContext context,
    History history,
    StateSaver saver,
    RollbackManager rollback,
    FossilCollector fossils,
    Notes notes,
    EventCounter counter
)
{
    private readonly LookbackAudit audit = new(context, history, notes, node.Tuning.Audit);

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

        long position = Insert(component, successor);
        uint ordinal = component.Ordinal;
        component.Ordinal = 0;
        bool absorbed = RunProcedure(component);
        history[successor].Ordinal = component.Ordinal;
        component.Ordinal = ordinal;
        if (absorbed)
        {
            counter.Counters.Absorbed++;
            audit.OnAbsorbed(component, saver.CoastLogOf(component), position);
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
        if (component.Saving != Saving.Absorbing || component.HasFailed)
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

    /// <summary>
    /// Adds the current event's record, and links it into its component's chain before another. Returns its position.
    /// </summary>
    private long Insert(Component component, long successor)
    {
        long latest = component.LastRecord;
        history.Add(component, context.Current, RecordFlags.Coasted);
        component.LastRecord = latest;
        long position = history.Latest;
        ref Record inserted = ref history[position];
        ref Record next = ref history[successor];
        inserted.Previous = next.Previous;
        inserted.LastTime = next.LastTime;
        inserted.Ordinal = next.Ordinal;
        next.Previous = position;
        next.LastTime = context.Current.Time;
        saver.CoastLogOf(component).Insert(context.Current, position, successor);
        fossils.HasInsertedRecords = true;
        return position;
    }

    /// <summary>Returns false if the procedure declines or throws.</summary>
    private bool RunProcedure(Component component)
    {
        counter.CountRun(component, context.Current);
        context.OpenPayload();
        node.Plan.Trace?.Record(context);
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
