namespace Warpline.Library;

/// <summary>
/// Passes each item from <c>In</c> to <c>Out</c> after a time of its own, so items may overtake. Tallies the times as
/// <c>delay</c>.
/// </summary>
/// <typeparam name="T">What it holds up.</typeparam>
/// <param name="time">The time. Its minimum is the lookahead of <c>Out</c>.</param>
public sealed partial class Delay<T>(Distribution time) : Component
{
    private readonly Distribution time = Arguments.Duration(time);

    [Outport]
    private partial Outport<T> Out { get; }

    [Statistic("delay")]
    private partial Tally Times { get; }

    [Inport]
    private void In(T item)
    {
        double delay = time.Sample(ref Random);
        Times.Record(delay);
        Out.Send(item, delay);
    }
}
