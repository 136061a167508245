using Warpline.Events;

namespace Warpline.Components;

/// <summary>
/// Reads the value of one of a class's timers from a component's state. The value is a part of that state: the handler
/// must get the very object that the component's fields refer to, as it is when the timer fires. The event's own box
/// may be an equal one from before a rollback.
/// </summary>
internal abstract class TimerValues
{
    /// <summary>The value, or null if the timer is not set for this firing.</summary>
    public abstract object? Read(Component component, in Event firing);
}
