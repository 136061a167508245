using Warpline.CompilerServices;
using Warpline.Events;

namespace Warpline.Execution;

// Where the engine calls on a component's lookback declarations.
internal sealed partial class Executive
{
    /// <summary>Which declarations count under this epoch's protocol and tuning.</summary>
    private readonly LookbackUse lookback;

    /// <summary>A digest of what muted handlers would have sent and recorded.</summary>
    public ulong Echo { get; set; }

    /// <summary>Where <see cref="Glue.List{T}(Component, in TimerState{T}, int)"/> puts a component's pending timers.</summary>
    public List<(Event Event, object? Box)> Census { get; set; } = [];

    /// <summary>Sends a message with its impact time, which travels in the event's hint.</summary>
    public void Send(
        Component from,
        int port,
        int element,
        Stamp arrival,
        Payload payload,
        object? box,
        in Impact impact
    )
    {
        ushort usual = Hint;
        if (lookback.Impacts && (Current.Flags & EventFlags.Retractable) == 0)
        {
            double time = lookback.Absolute ? impact.Absolute : Current.Time;
            if (lookback.Dynamic && impact.Dynamic < time)
            {
                time = impact.Dynamic.Value;
            }

            if (lookback.Strength && impact.Strength > 0)
            {
                time = double.NegativeInfinity;
            }

            // The message also goes if its cause does. One from another LP is final, or is cancelled by its own anti-message.
            if (!Current.IsTimer && IsLocal(Current.Sender))
            {
                time = Math.Max(time, Slack.ImpactOf(Current));
            }

            Hint = Slack.Between(time, Current.Time);
        }

        try
        {
            Send(from, port, element, arrival, payload, box, EventFlags.None);
        }
        finally
        {
            Hint = usual;
        }
    }

    /// <summary>
    /// The earliest arrival of a message that a component has yet to send, if nothing more reaches it before a stamp.
    /// It is the stamp itself if the component has no more to say.
    /// </summary>
    public static Stamp GuardOf(Component component, Stamp quietUntil)
    {
        try
        {
            return
                quietUntil.Time > component.InvokeLookbackTime()
                && double.IsFinite(quietUntil.Time + component.LastTime)
                && component.InvokeGuard(quietUntil.Time) is var guard
                && guard > quietUntil.Time
                ? Stamp.At(guard)
                : quietUntil;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The state may be one that no committed run has, so this is no failure.
            return quietUntil;
        }
    }

    /// <summary>Fails the run when GVT passes the event, whether or not the event is undone meanwhile.</summary>
    public void Blame(int component, in Event e, FormattableString what) =>
        Notes.Add(new Note(e, NoteKind.Fault, Output: component + 1, FormattableString.Invariant(what)), null);

    /// <summary>Runs the current event's lookback procedure. Returns false if it declines or throws.</summary>
    public bool LookBack(Component component)
    {
        Count(component);
        Trace();
        phase = Phase.Handler;
        try
        {
            return component.InvokeLookback(new Delivery(this));
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The handler will meet the same trouble in order, if it is real.
            return false;
        }
        finally
        {
            phase = Phase.Engine;
        }
    }

    private bool MayLookBack(Component component)
    {
        if (
            !component.Group.Declared.Lookbacks.TryGetValue(Current.Port, out bool weak)
            || (weak && !lookback.Weak)
            || double.IsInfinity(component.LastTime)
        )
        {
            return false;
        }

        try
        {
            return Current.Time > component.InvokeLookbackTime();
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            return false;
        }
    }
}
