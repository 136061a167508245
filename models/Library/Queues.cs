namespace Warpline.Library;

/// <summary>
/// Holds the items that reach <c>In</c> until a consumer is ready. Each signal on <c>Next</c> lets one more go to
/// <c>Out</c>. One that finds no room goes to <c>Overflow</c>, if that is connected. Statistics: <c>wait</c>,
/// <c>dropped</c> and <c>length</c>.
/// </summary>
/// <typeparam name="T">What it holds.</typeparam>
public abstract partial class PullQueue<T> : WaitingLine<T>
{
    private readonly int capacity;
    private long credits;

    private protected PullQueue(Func<T, double>? priority, int capacity, int credits)
        : base(priority)
    {
        this.capacity = Arguments.AtLeast(0, capacity);
        this.credits = Arguments.AtLeast(0, credits);
    }

    [Outport]
    private partial Outport<T> Out { get; }

    [Outport(Optional = true)]
    private partial Outport<T> Overflow { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    [Statistic]
    private partial Level Length { get; }

    [Inport]
    private void In(T item)
    {
        if (credits == 0 && Waiting >= capacity)
        {
            Dropped.Add();
            Overflow.Send(item);
            return;
        }

        Join(item);
        Pass();
    }

    [Inport]
    private void Next()
    {
        credits++;
        Pass();
    }

    private void Pass()
    {
        while (credits > 0 && Waiting > 0)
        {
            Out.Send(Leave().Item);
            credits--;
        }

        Length.Set(Waiting);
    }
}

/// <summary>A queue whose items leave in the order they came.</summary>
/// <typeparam name="T">What it holds.</typeparam>
/// <param name="capacity">How many items may wait.</param>
/// <param name="credits">
/// How many may leave before the first signal on <c>Next</c>: the number of consumers that start idle.
/// </param>
public sealed class FifoQueue<T>(int capacity = int.MaxValue, int credits = 1) : PullQueue<T>(null, capacity, credits);

/// <summary>A queue whose items leave by priority.</summary>
/// <typeparam name="T">What it holds.</typeparam>
/// <param name="priority">Lower leaves first, and equals in the order they came.</param>
/// <param name="capacity">How many items may wait.</param>
/// <param name="credits">
/// How many may leave before the first signal on <c>Next</c>: the number of consumers that start idle.
/// </param>
public sealed class RankedQueue<T>(Func<T, double> priority, int capacity = int.MaxValue, int credits = 1)
    : PullQueue<T>(priority, capacity, credits);
