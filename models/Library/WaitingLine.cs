namespace Warpline.Library;

/// <summary>
/// A component in which items wait their turn. It tallies as <c>wait</c> how long each did, when its turn comes.
/// </summary>
/// <typeparam name="T">What waits.</typeparam>
/// <param name="priority">
/// Lower leaves first, and equals in the order they came. With none, all leave in that order.
/// </param>
public abstract partial class WaitingLine<T>([Constant] Func<T, double>? priority) : Component
{
    private readonly Fifo<(T Item, double Since)>? inOrder = priority is null ? new() : null;
    private readonly MinQueue<(T Item, double Since)>? byPriority = priority is null ? null : new();

    /// <summary>How many items wait.</summary>
    protected int Waiting => inOrder?.Count ?? byPriority!.Count;

    /// <summary>The item whose turn is next. There must be one.</summary>
    protected T Head => (inOrder?.Peek() ?? byPriority!.Peek().Item).Item;

    /// <summary>Whether the line moves with no help from other components, so that no item can be stuck.</summary>
    private protected virtual bool ServesByItself => false;

    [Statistic]
    private partial Tally Wait { get; }

    /// <summary>Adds an item to the line.</summary>
    protected void Join(T item)
    {
        if (inOrder is not null)
        {
            inOrder.Add((item, Now));
        }
        else
        {
            byPriority!.Add((item, Now), priority!(item));
        }
    }

    /// <summary>Removes the item whose turn is next, and gives the time at which it joined.</summary>
    protected (T Item, double Since) Leave()
    {
        (T Item, double Since) next = inOrder?.Take() ?? byPriority!.Take();
        Wait.Record(Now - next.Since);
        return next;
    }

    [AtEnd]
    private void ReportStuck()
    {
        if (Waiting == 0 || ServesByItself)
        {
            return;
        }

        double since = (inOrder?.Peek() ?? byPriority!.Peek().Item).Since;
        if (RanOutOfEvents || since < Now / 2)
        {
            string why = RanOutOfEvents ? "No event is left that could let it go." : "It may be stuck.";
            AddWarning(
                FormattableString.Invariant($"has {Waiting} waiting at the end, the first since time {since:G6}. {why}")
            );
        }
    }
}
