namespace Warpline.Library;

/// <summary>
/// A one-way link. It transmits one item at a time, in order, and drops what finds its queue full. An item's
/// departure is known when it arrives, so it costs one event and the queue is only a count.
/// </summary>
/// <typeparam name="T">What it carries.</typeparam>
/// <param name="transmission">How long each item occupies the link.</param>
/// <param name="delay">The time from the end of a transmission to its arrival. The sum of the two is the lookahead of <c>Out</c>.</param>
/// <param name="capacity">How many items may wait behind the one in transmission.</param>
public sealed partial class Link<T>(double transmission, double delay, int capacity = int.MaxValue) : Component
{
    // Counting from the start of the busy period keeps rounding from adding up, so a burst fills the queue exactly.
    private double busySince;
    private long accepted;

    [Outport] private partial Outport<T> Out { get; }

    [Statistic] private partial Counter Dropped { get; }

    [Inport]
    private void In(T item)
    {
        double elapsed = Now - busySince, wait = (accepted * transmission) - elapsed;
        if (wait <= 0)
        {
            (busySince, accepted, wait) = (Now, 0, 0);
        }
        else if ((accepted - capacity) * transmission > elapsed)
        {
            Dropped.Add();
            return;
        }

        accepted++;
        Out.Send(item, wait + (transmission + delay));
    }
}
