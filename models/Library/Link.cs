namespace Warpline.Library;

/// <summary>
/// A one-way link. It transmits one item at a time, in order, and drops what finds its queue full. An item's
/// departure is known when it arrives, so it costs one event and the queue is only a count. It has weak direct
/// lookback over its last idle gap, and its guard event is the end of its backlog.
/// </summary>
/// <typeparam name="T">What it carries.</typeparam>
/// <param name="transmission">How long each item occupies the link.</param>
/// <param name="delay">
/// The time from the end of a transmission to its arrival. The sum of the two is the lookahead of <c>Out</c>.
/// </param>
/// <param name="capacity">How many items may wait behind the one in transmission.</param>
public sealed partial class Link<T>(double transmission, double delay, int capacity = int.MaxValue) : Component
{
    /// <summary>Lowers the guard a little, so that rounding cannot put a message before it.</summary>
    private const double GuardMargin = 1 - 1e-12;

    private BusyPeriod current;
    private BusyPeriod previous;
    private double latestArrival;

    [Outport]
    private partial Outport<T> Out { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    /// <inheritdoc/>
    protected override double VirtualLookbackTime => previous.Since;

    /// <inheritdoc/>
    protected override double Guard(double quietUntil) =>
        quietUntil > latestArrival
            ? (current.Since + ((current.Accepted + 1) * transmission) + delay) * GuardMargin
            : quietUntil;

    [Inport]
    [Lookback(nameof(InLate))]
    private void In(T item)
    {
        double wait = Wait(current, Now);
        latestArrival = Now;
        if (wait <= 0)
        {
            previous = current;
            current = new BusyPeriod(Now, 0);
            wait = 0;
        }
        else if ((current.Accepted - capacity) * transmission > Now - current.Since)
        {
            // The queue is full.
            Dropped.Add();
            return;
        }

        current = current with { Accepted = current.Accepted + 1 };
        Out.Send(item, wait + (transmission + delay));
    }

    /// <summary>A straggler that fits wholly in the last idle gap disturbs nothing.</summary>
    private bool InLate(T item)
    {
        var own = new BusyPeriod(Now, 1);
        if (Now >= current.Since || Wait(previous, Now) > 0 || Wait(own, current.Since) > 0)
        {
            return false;
        }

        previous = own;
        Out.Send(item, transmission + delay);
        return true;
    }

    // Counting from the start of the busy period keeps rounding from adding up, so a burst fills the queue exactly.
    private double Wait(BusyPeriod busy, double arrival) => (busy.Accepted * transmission) - (arrival - busy.Since);

    private readonly record struct BusyPeriod(double Since, long Accepted);
}
