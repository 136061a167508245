namespace Warpline.Library;

/// <summary>
/// Servers that share one line. Items come to <c>In</c> and leave by <c>Out</c>, or by <c>Overflow</c> if there is no
/// room; <c>Free</c> signals each end of a service. Any of the three may be left unconnected. An item is sent on when
/// its service begins, to arrive when it ends, so the lookahead of <c>Out</c> and <c>Free</c> is the least service
/// time. Statistics: <c>wait</c>, <c>arrived</c>, <c>served</c>, <c>dropped</c>, <c>sojourn</c>, <c>population</c> and
/// <c>busy</c>.
/// </summary>
/// <typeparam name="T">What it serves.</typeparam>
/// <param name="service">The time that each item takes.</param>
/// <param name="servers">How many items are served at once.</param>
/// <param name="capacity">How many items may be there, those in service included.</param>
/// <param name="priority">Lower is served first, with no pre-emption. With none, first come is first served.</param>
public partial class Station<T>(
    Distribution service,
    int servers = 1,
    int capacity = int.MaxValue,
    Func<T, double>? priority = null
) : WaitingLine<T>(priority)
{
    private readonly Distribution service = Arguments.Duration(service);
    private readonly int servers = Arguments.AtLeast(1, servers);
    private readonly int capacity = Arguments.AtLeast(1, capacity);
    private int begun;

    private protected override bool ServesByItself => true;

    [Outport(Optional = true)]
    private partial Outport<T> Out { get; }

    [Outport(Optional = true)]
    private partial Outport<T> Overflow { get; }

    [Outport(Optional = true)]
    private partial Outport<Signal> Free { get; }

    [Statistic]
    private partial Counter Arrived { get; }

    [Statistic]
    private partial Counter Served { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    [Statistic]
    private partial Tally Sojourn { get; }

    [Statistic]
    private partial Level Population { get; }

    [Statistic]
    private partial Level Busy { get; }

    /// <summary>Takes an item. A service that ends at the same time ends first.</summary>
    [Inport]
    protected void In(T item)
    {
        Arrived.Add();
        if (Waiting + FinishTimer.Count >= capacity)
        {
            Dropped.Add();
            Overflow.Send(item);
            return;
        }

        Join(item);
        Serve();
    }

    /// <summary>How long an item's service takes. Override it for a time that depends on the item.</summary>
    protected virtual double ServiceTime(T item) => service.Sample(ref Random);

    /// <summary>Sends an item on, as its service begins. Override it to route or to change items.</summary>
    /// <param name="item">The item.</param>
    /// <param name="delay">Its service time.</param>
    protected virtual void Forward(T item, double delay) => Out.Send(item, delay);

    [Timer(Indexed = true)]
    private void Finish(int _, double arrived)
    {
        Served.Add();
        Sojourn.Record(Now - arrived);
        Serve();
    }

    private void Serve()
    {
        while (Waiting > 0 && FinishTimer.Count < servers)
        {
            (T item, double arrived) = Leave();
            double time = ServiceTime(item);

            // Each service takes the next timer. The count may wrap round to one that a very long service still holds.
            while (FinishTimer[begun].IsSet)
            {
                begun++;
            }

            FinishTimer[begun].Set(time, arrived);
            begun++;
            Forward(item, time);
            Free.Send(default, time);
        }

        Population.Set(Waiting + FinishTimer.Count);
        Busy.Set(FinishTimer.Count);
    }
}
