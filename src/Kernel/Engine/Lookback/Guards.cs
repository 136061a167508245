using Warpline.Events;

namespace Warpline.Lookback;

/// <summary>Guard events (Chen 2003, chapter 7): a component's own word on how soon it could next send.</summary>
internal static class Guards
{
    /// <summary>
    /// The earliest arrival of a message that a component has yet to send, if nothing more reaches it before a stamp.
    /// It is that stamp itself if the component can promise nothing better.
    /// </summary>
    public static Stamp Of(Component component, Stamp quietUntil)
    {
        try
        {
            // A component that has failed has an infinite last time.
            bool canAnswer =
                quietUntil.Time > component.InvokeLookbackTime()
                && double.IsFinite(quietUntil.Time + component.LastTime);
            if (!canAnswer || !component.Group.HasGuard)
            {
                return quietUntil;
            }

            double guard = component.InvokeGuard(quietUntil.Time);
            return guard > quietUntil.Time ? Stamp.At(guard) : quietUntil;
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            // The state may be speculative, and one that no committed run has, so this is no failure.
            return quietUntil;
        }
    }
}
