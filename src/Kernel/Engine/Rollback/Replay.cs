using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;

namespace Warpline.Rollback;

/// <summary>Runs a past event again for its effect on the state alone. What it sends and records is dropped.</summary>
internal static class Replay
{
    /// <param name="component">The event's component.</param>
    /// <param name="e">The event.</param>
    /// <param name="box">Its payload, if that is an object.</param>
    /// <param name="logsChanges">Whether the changes to collections must be undoable again.</param>
    public static void Forward(Component component, in Event e, object? box, bool logsChanges = false)
    {
        HandlerContext context = component.Context;
        using HandlerContext.MutedScope muted = context.Mute(e, box);
        context.Log.IsRecording = logsChanges;
        try
        {
            component.Invoke(new Delivery(context));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new SimulationException(Faults.NotRepeatable(context.Model, e, error));
        }
    }

    public static void Reverse(Component component, in Event e, object? box)
    {
        HandlerContext context = component.Context;
        using HandlerContext.MutedScope muted = context.Mute(e, box, isForReverse: true);
        try
        {
            component.InvokeReverse(new Delivery(context));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new SimulationException(Faults.NotReversible(context.Model, e, error));
        }
    }
}
