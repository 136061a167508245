using Warpline.CompilerServices;
using Warpline.Events;

namespace Warpline.Execution;

// Events that run again only to rebuild a component's state.
internal sealed partial class Executive
{
    private object? coastingBox;

    /// <summary>Runs an event again, or in reverse, for its effect on the state alone.</summary>
    public void Rerun(Component component, in Event e, object? box, bool reverse)
    {
        using var muted = new Muted(this, e, box, Phase.Engine);
        try
        {
            if (reverse)
            {
                component.InvokeReverse(new Delivery(this));
            }
            else
            {
                component.Invoke(new Delivery(this));
            }
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new SimulationException(
                reverse ? Faults.NotReversible(Plan, Current, error) : Faults.NotRepeatable(Plan, Current, error)
            );
        }
    }

    /// <summary>Runs code as the handler of an earlier event, with what it sends and records dropped.</summary>
    public void RunMuted(in Event e, object? box, Action handler)
    {
        using var muted = new Muted(this, e, box, Phase.Handler);
        handler();
    }

    /// <summary>Makes an earlier event the current one until it is disposed of.</summary>
    private readonly ref struct Muted
    {
        private readonly Executive host;
        private readonly (Event Current, Mode Mode, Phase Phase) after;

        public Muted(Executive host, in Event e, object? box, Phase then)
        {
            this.host = host;
            after = (host.Current, host.mode, then);
            host.Current = e;
            host.coastingBox = box;
            host.Mode = Mode.Muted;
            host.phase = Phase.Handler;
        }

        public void Dispose()
        {
            host.Current = after.Current;
            host.coastingBox = null;
            host.Mode = after.Mode;
            host.phase = after.Phase;
        }
    }
}
