using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Rollback;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.Lookback;

/// <summary>
/// Tests a sample of the stragglers of components that save no state. It watches one such component at a time: it
/// takes a copy, and keeps the events that follow until a straggler comes. It runs them from the copy both ways, and
/// fails the run if the results differ.
/// </summary>
/// <param name="context">The LP's handler context.</param>
/// <param name="notes">Takes the failure.</param>
/// <param name="every">So many stragglers pass between two tests, or more if the copy is large.</param>
internal sealed class UnsavedAudit(HandlerContext context, Notes notes, int every)
{
    /// <summary>
    /// A watch is given up after so many of its component's events, or of other components' stragglers.
    /// </summary>
    private const int Patience = 256;

    /// <summary>A test costs about as much again for every so many bytes of state.</summary>
    private const int BytesPerTest = 4096;

    private readonly List<(Event Event, object? Box)> events = [];
    private FieldLog copy;
    private (double Time, uint Ordinal) atCopy;
    private long tests;
    private long untilNextWatch;

    public Component? Watched { get; private set; }

    /// <summary>The watched component is about to run the current event in order.</summary>
    public void OnEvent()
    {
        events.Add(CurrentEvent());
        if (events.Count > Patience)
        {
            EndWatch();
        }
    }

    public void BeforeStraggler(Component component, in Place place)
    {
        if (component != Watched)
        {
            return;
        }

        if (context.Current.Time > atCopy.Time)
        {
            tests++;
            Test(component, place);
        }

        EndWatch();
    }

    public void AfterStraggler(Component component)
    {
        if (--untilNextWatch > 0)
        {
            return;
        }

        if (Watched is not null)
        {
            EndWatch();
            return;
        }

        try
        {
            context.Graphs.TrySave(component, component.Group.Layout, ref copy, whole: true);
            atCopy = (component.LastTime, component.Ordinal);
            Watched = component;
            untilNextWatch = Patience;
        }
        catch (UnsaveableException)
        {
            // The run needs no copy of it, so it only goes untested.
            EndWatch();
        }
    }

    private (Event Event, object? Box) CurrentEvent() =>
        (context.Current, context.Current.IsBoxed ? context.SentBox : null);

    private void EndWatch()
    {
        bool testsAll = every == 1 || (tests < LookbackAudit.AlwaysTested && copy.Bytes < BytesPerTest);
        untilNextWatch = testsAll ? 0 : every * (1 + (copy.Bytes / BytesPerTest));
        Watched = null;
        events.Clear();
        copy.DropBefore(copy.Head);
        copy.Words.Rewind();
        copy.References.Rewind();
    }

    private void Test(Component component, in Place place)
    {
        (Event straggler, object? box) = CurrentEvent();
        int at = events.FindIndex(later => Event.CompareKeys(later.Event, straggler) > 0);
        uint ordinal = component.Ordinal;
        Run(component, events);
        if (TryAbsorb(component, straggler, box, place))
        {
            OutputDigest output = context.MutedOutput;
            var state = new StateDigest(component);
            if (
                FindDifference(component, [.. events[..at], (straggler, box), .. events[at..]], output, state) is
                { } difference
            )
            {
                StateDigest.Report(notes, component, straggler, difference);
            }
        }

        Run(component, events);
        component.Ordinal = ordinal;
    }

    private string? FindDifference(
        Component component,
        List<(Event Event, object? Box)> inOrder,
        OutputDigest output,
        StateDigest state
    )
    {
        try
        {
            Run(component, inOrder);
            return context.MutedOutput == output ? state.DifferenceFrom(component) : StateDigest.OtherOutput;
        }
        catch (SimulationException)
        {
            return StateDigest.OtherFault;
        }
    }

    /// <summary>Returns false if the epoch will end on account of this straggler anyway.</summary>
    private bool TryAbsorb(Component component, in Event straggler, object? box, in Place place)
    {
        using HandlerContext.MutedScope muted = context.Mute(straggler, box);
        component.Ordinal = place.Ordinal;
        context.LaterTies = place.LaterTies;
        try
        {
            component.InvokeLookback(new Delivery(context));
            return !(place.HaveLaterTiesSent && component.Ordinal > place.Ordinal);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return false;
        }
        finally
        {
            context.LaterTies = 0;
        }
    }

    /// <summary>Runs some events from the copy, with their output dropped.</summary>
    private void Run(Component component, List<(Event Event, object? Box)> some)
    {
        context.Graphs.Restore(component, component.Group.Layout, copy, copy.Tail);
        context.MutedOutput = default;
        (double time, component.Ordinal) = atCopy;
        foreach ((Event e, object? box) in some)
        {
            if (e.Time > time)
            {
                time = e.Time;
                component.Ordinal = 0;
            }

            Replay.Forward(component, e, box);
        }
    }
}
