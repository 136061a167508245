using System.Collections.Immutable;

namespace Warpline.Library;

/// <summary>
/// Gathers the items from <c>In</c>, and sends each batch to <c>Out</c> as one. Statistics: <c>wait</c> and
/// <c>batch</c>, the batches' sizes.
/// </summary>
/// <typeparam name="T">What it takes.</typeparam>
/// <typeparam name="TBatch">What it sends.</typeparam>
/// <param name="size">How many items fill a batch.</param>
/// <param name="combine">Makes a batch of items, given in the order they came.</param>
/// <param name="timeout">How long after its first item a batch leaves, full or not.</param>
public partial class Batcher<T, TBatch>(
    int size,
    [Constant] Func<ImmutableArray<T>, TBatch> combine,
    double timeout = double.PositiveInfinity
) : WaitingLine<T>(null)
{
    private readonly int size = Arguments.AtLeast(1, size);
    private readonly double timeout = Arguments.AtLeast(0, timeout);

    [Outport]
    private partial Outport<TBatch> Out { get; }

    [Statistic]
    private partial Tally Batch { get; }

    [Inport]
    private void In(T item)
    {
        Join(item);
        if (Waiting == size)
        {
            Close();
        }
        else if (Waiting == 1 && !double.IsPositiveInfinity(timeout))
        {
            CloseTimer.Set(timeout);
        }
    }

    [Timer]
    private void Close()
    {
        CloseTimer.Cancel();
        Batch.Record(Waiting);
        Out.Send(combine([.. Enumerable.Range(0, Waiting).Select(_ => Leave().Item)]));
    }
}

/// <summary>Gathers items into arrays.</summary>
/// <typeparam name="T">What it takes.</typeparam>
/// <param name="size">How many items fill a batch.</param>
/// <param name="timeout">How long after its first item a batch leaves, full or not.</param>
public sealed class Batcher<T>(int size, double timeout = double.PositiveInfinity)
    : Batcher<T, ImmutableArray<T>>(size, items => items, timeout);
