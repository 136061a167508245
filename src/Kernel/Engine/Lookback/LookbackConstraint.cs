using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Statistics;

namespace Warpline.Lookback;

// Strong direct lookback with no saved state (Chen 2003, sections 5.2 and 5.3).
//
// The lookback constraint: an event may run only if the virtual lookback time that it leaves is before LBTS. Every
// straggler is then within its component's lookback window, so a lookback procedure takes it, and it changes no message
// that has been sent. Nothing is ever undone, and messages leave at once.
//
// In the thesis the LP stops at an event that must wait. Here the event is parked, if it has a lookback procedure
// itself, and the LP goes on. A parked event is never before LBTS, so to all that runs meanwhile it is one more
// straggler that may come.
//
// What a procedure cannot be trusted with ends the epoch, and the group is run again with its state saved. So the
// answer is always the sequential one.

/// <summary>Keeps the lookback constraint for one LP's <see cref="SyncMode.Unsaved"/> components.</summary>
internal sealed class LookbackConstraint(
    NodeContext node,
    HandlerContext context,
    PendingEvents pending,
    ComponentTable components,
    StatisticsTable statistics,
    Notes notes,
    EventCounter counter
)
{
    /// <summary>Every parked event is looked at again when LBTS rises, so an LP with this many waits.</summary>
    private const int MaxParked = 32;

    private readonly UnsavedAudit audit = new(context, notes, node.Tuning.Audit);
    private readonly HashSet<int> withParkedEvents = [];

    /// <summary>No straggler will be before this.</summary>
    public Stamp Lbts { get; private set; }

    public KeyLog Keys { get; } = new(context, statistics);

    private SoleSenders SoleSenders => field ??= new SoleSenders(node, components, context.Owners);

    /// <summary>Takes a new LBTS, and gives the parked events another try if it has risen.</summary>
    public void Raise(Stamp lbts)
    {
        if (lbts > Lbts)
        {
            Lbts = lbts;
            pending.Unpark(Stamp.Never);
            withParkedEvents.Clear();
        }
    }

    /// <summary>Whether the current event, which is not safe, keeps the constraint.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Allows(Component component)
    {
        // A message that its sender may yet retract must be safe, since nothing could undo it.
        if ((context.Current.Flags & (EventFlags.Anti | EventFlags.Retractable)) != 0 || component.HasFailed)
        {
            return false;
        }

        if (context.Current.IsBoxed)
        {
            context.OpenPayload();
        }

        context.EnterHandler();
        double after = component.InvokeLookbackTimeAfter(new Delivery(context));
        context.LeaveHandler();
        return after < Lbts.Time || IsShielded(component, after);
    }

    /// <summary>Parks the current event. Returns false if the LP must wait for it instead.</summary>
    public bool TryPark(Component component)
    {
        ref readonly Event e = ref context.Current;

        // An anti-message comes here if its message is parked.
        if (!e.IsAnti && (pending.Parked >= MaxParked || !component.Group.Declared.HasStrongProcedure(e.Port)))
        {
            return false;
        }

        pending.Park(e);
        withParkedEvents.Add(component.Id);
        return true;
    }

    /// <summary>The current event is about to run in its component's order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void BeforeHandler(Component component)
    {
        Keys.Add(component, context.Current);
        if (component == audit.Watched)
        {
            audit.OnEvent();
        }
    }

    /// <summary>Gives the current event to its lookback procedure, if it is a straggler.</summary>
    public bool TryAbsorb(Component component)
    {
        ref readonly Event e = ref context.Current;
        if (Keys.Find(component, e) is not { } place)
        {
            return false;
        }

        counter.Counters.Stragglers++;
        CheckProcedure(component, place);
        audit.BeforeStraggler(component, place);
        Keys.Insert(component, e, place);
        uint sent = RunProcedure(component, place);
        if (sent > 0 && place.HaveLaterTiesSent)
        {
            throw NeedsSaving("sent a message for a straggler, at an instant at which a later event had sent one");
        }

        if (sent > 0)
        {
            Keys.CountSent(component, e.Time, place, sent);
        }

        counter.Counters.Absorbed++;
        pending.Boxes.Release(e);
        audit.AfterStraggler(component);
        return true;
    }

    /// <summary>The end of the epoch, on account of what the current event's component did.</summary>
    public SpeculationException NeedsSaving(string what, bool blamesDeclaration = false)
    {
        int id = context.Current.Target;
        var demotion = new Demotion(node.Plan.GroupOf(id).Family, OnlySaves: true);
        return new SpeculationException(demotion, $"{node.Plan.NameOf(id)} {what}.")
        {
            BlamesDeclaration = blamesDeclaration,
        };
    }

    /// <summary>Whether a component's own inputs rule out every straggler up to a time.</summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    private bool IsShielded(Component component, double time)
    {
        if (!component.Group.Declared.HasInports)
        {
            return true;
        }

        bool hasParked = withParkedEvents.Count > 0 && withParkedEvents.Contains(component.Id);
        return time < context.Current.Time
            && !hasParked
            && time < SoleSenders.QuietUntil(component, context.Current.Stamp, Lbts);
    }

    private void CheckProcedure(Component component, in Place place)
    {
        ref readonly Event e = ref context.Current;
        Declarations declared = component.Group.Declared;
        string name = declared.Handlers[e.Port].Name;
        if (!declared.HasStrongProcedure(e.Port))
        {
            throw NeedsSaving($"has no strong lookback procedure for its timer {name}, which a straggler set");
        }

        if (place.IsTie && !declared.TieTakers.Contains(e.Port))
        {
            throw NeedsSaving($"got a straggler that ties in time, and the [Lookback] of {name} lacks TakesTies");
        }

        double lookbackTime;
        try
        {
            lookbackTime = component.InvokeLookbackTime();
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw NeedsSaving("threw in VirtualLookbackTime", blamesDeclaration: true);
        }

        if (!(e.Time > lookbackTime))
        {
            throw NeedsSaving(
                FormattableString.Invariant(
                    $"got a straggler at time {e.Time}, when its VirtualLookbackTime was {lookbackTime}. "
                ) + "Check that each [LookbackTimeAfter] gives at least the time that its handler leaves",
                blamesDeclaration: e.Time != lookbackTime
            );
        }
    }

    /// <summary>Returns how many messages it sent.</summary>
    private uint RunProcedure(Component component, in Place place)
    {
        uint ordinal = component.Ordinal;
        counter.CountRun(component, context.Current);
        context.OpenPayload();
        node.Plan.Trace?.Record(context);
        context.Recent?.Add(context);
        component.Ordinal = place.Ordinal;
        context.LaterTies = place.LaterTies;
        context.EnterHandler();
        try
        {
            component.InvokeLookback(new Delivery(context));
            return component.Ordinal - place.Ordinal;
        }
        catch (Exception error) when (error is not (OutOfMemoryException or ThreadAbortException))
        {
            // If the fault is real, the handler meets it again when the straggler runs in order.
            context.LeaveHandler();
            throw NeedsSaving("threw in a lookback procedure");
        }
        finally
        {
            context.LeaveHandler();
            context.LaterTies = 0;
            component.Ordinal = ordinal;
        }
    }
}
