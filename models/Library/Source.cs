namespace Warpline.Library;

/// <summary>Makes a source's next item. It must depend on nothing but its arguments.</summary>
/// <typeparam name="T">The item.</typeparam>
/// <param name="number">How many were made before it.</param>
/// <param name="now">The simulated time.</param>
/// <param name="random">For whatever about it is drawn.</param>
public delegate T Maker<out T>(long number, double now, ref RandomStream random);

/// <summary>Makes items, and sends each to <c>Out</c> at once. Counts them as <c>sent</c>.</summary>
/// <typeparam name="T">What it makes.</typeparam>
/// <param name="arrivals">When: a distribution of the gaps, or recorded times.</param>
/// <param name="make">Makes each item.</param>
/// <param name="limit">How many to make in all.</param>
public partial class Source<T>(Arrivals arrivals, [Constant] Maker<T> make, long limit = long.MaxValue) : Component
{
    private long made;

    [Outport]
    private partial Outport<T> Out { get; }

    [Statistic]
    private partial Counter Sent { get; }

    /// <inheritdoc/>
    protected override void Start() => ScheduleNext();

    [Timer]
    private void Make()
    {
        Sent.Add();
        Out.Send(make(made, Now, ref Random));
        made++;
        ScheduleNext();
    }

    private void ScheduleNext()
    {
        if (made >= limit)
        {
            return;
        }

        double next = arrivals.Next(made, Now, ref Random);
        if (!double.IsPositiveInfinity(next))
        {
            MakeTimer.SetAt(next);
        }
    }
}

/// <summary>Makes jobs.</summary>
/// <param name="arrivals">When: a distribution of the gaps, or recorded times.</param>
/// <param name="priority">The jobs' priority.</param>
/// <param name="limit">How many to make in all.</param>
public sealed class Source(Arrivals arrivals, int priority = 0, long limit = long.MaxValue)
    : Source<Job>(arrivals, (_, now, ref _) => new Job(now, priority), limit);
