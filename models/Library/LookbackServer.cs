namespace Warpline.Library;

/// <summary>
/// When a <see cref="LookbackServer{T}"/> works out how many items an arrival found. The results are the same.
/// </summary>
public enum Evaluation
{
    /// <summary>When the item's turn comes.</summary>
    Lazy,

    /// <summary>On arrival, with a correction for each straggler and each drop.</summary>
    Eager,
}

/// <summary>
/// A first-come, first-served server that takes stragglers with no saved state (Chen 2003, chapter 6). Until an item
/// has left, an earlier one can still be put before it; so a departure's impact time is the item's arrival. An item
/// that found the server full waits in line, and is dropped when its turn comes, since only then is that certain.
/// Records <c>served</c>, <c>dropped</c> and <c>sojourn</c>.
/// </summary>
/// <typeparam name="T">What it serves.</typeparam>
/// <param name="service">The service time. Its minimum sets the guard events.</param>
/// <param name="capacity">How many items it holds, the one in service included.</param>
/// <param name="evaluation">When initial positions are worked out.</param>
public partial class LookbackServer<T>(
    Distribution service,
    int capacity = int.MaxValue,
    Evaluation evaluation = Evaluation.Lazy
) : Component
{
    private readonly StateList<Waiting> line = new();

    // The times of past departures, as far back as an item still in line, or a straggler, may have arrived. They tell
    // how many items it found.
    private readonly Fifo<double> departures = new();
    private double lastArrivalGone = double.NegativeInfinity;
    private double lastFinish;

    [Outport]
    private partial Outport<T> Out { get; }

    [Statistic]
    private partial Counter Served { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    [Statistic]
    private partial Tally Sojourn { get; }

    /// <inheritdoc/>
    protected sealed override double VirtualLookbackTime => lastArrivalGone;

    private double HeadArrival => line[0].Arrival;

    private bool IsEager => evaluation == Evaluation.Eager && capacity < int.MaxValue;

    private bool IsHeadDropped => capacity < int.MaxValue && FoundByHead >= capacity;

    /// <summary>How many items the first in line found when it arrived: those that have been served since.</summary>
    private int FoundByHead => IsEager ? line[0].Position : DeparturesAfter(line[0].Arrival);

    /// <inheritdoc/>
    protected sealed override double Guard(double quietUntil) =>
        line.Count > 0 && line[0].Arrival < quietUntil
            ? FinishTimer.Due
            : Math.Max(lastFinish, quietUntil) + Math.Max(0, service.Minimum);

    /// <summary>
    /// An item arrives. A derived class may call this from <c>Start</c>, for items that are there from the beginning.
    /// </summary>
    [Inport]
    [Lookback(TakesTies = true)]
    [LookbackTimeAfter(nameof(VirtualLookbackTime))]
    protected void In(T item)
    {
        int place = line.Count;
        while (place > 0 && line[place - 1].Arrival > Now)
        {
            place--;
        }

        place -= LaterTies;
        double serviceTime = Math.Max(0, service.Sample(ref Random));
        int position = IsEager ? DeparturesAfter(Now) + place : 0;
        line.Insert(place, new Waiting(item, Now, serviceTime, position));
        if (IsEager)
        {
            Shift(place + 1, by: 1);
        }

        if (place == 0)
        {
            Schedule();
        }
    }

    [Timer]
    [Lookback(TakesTies = true)]
    [LookbackTimeAfter(nameof(HeadArrival))]
    private void Finish()
    {
        bool dropped = IsHeadDropped;
        Waiting head = line.RemoveAt(0);
        lastArrivalGone = head.Arrival;
        lastFinish = Now;
        while (departures.Count > 0 && departures.Peek() <= head.Arrival)
        {
            departures.Take();
        }

        if (dropped)
        {
            Dropped.Add();
        }
        else
        {
            Served.Add();
            Sojourn.Record(Now - head.Arrival);
            Out.Send(head.Item, new Impact(head.Arrival));
            if (capacity < int.MaxValue)
            {
                departures.Add(Now);
            }
        }

        if (IsEager)
        {
            // Uncount this item for those that did not find it: all if it was dropped, else those that came after it
            // left.
            int first = dropped ? 0 : line.Count;
            while (first > 0 && line[first - 1].Arrival >= Now)
            {
                first--;
            }

            Shift(first, by: -1);
        }

        if (line.Count > 0)
        {
            Schedule();
        }
    }

    // The timer is always strictly later than the start, so its place in the order does not depend on which event sets
    // it.
    private void Schedule()
    {
        double start = Math.Max(lastFinish, line[0].Arrival);
        double finish = IsHeadDropped ? start : start + line[0].Service;
        FinishTimer.SetAt(Math.Max(Math.BitIncrement(start), finish));
    }

    private int DeparturesAfter(double time)
    {
        int before = 0;
        while (before < departures.Count && departures[before] <= time)
        {
            before++;
        }

        return departures.Count - before;
    }

    private void Shift(int first, int by)
    {
        for (int i = first; i < line.Count; i++)
        {
            line[i] = line[i] with { Position = line[i].Position + by };
        }
    }

    /// <summary>An item in line. <paramref name="Position"/> is how many it found, under eager evaluation.</summary>
    private readonly record struct Waiting(T Item, double Arrival, double Service, int Position);
}
