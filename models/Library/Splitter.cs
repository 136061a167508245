using System.Collections.Immutable;

namespace Warpline.Library;

/// <summary>
/// Breaks each item from <c>In</c> into parts, and sends them at once and in order to <c>Out</c>. Counts them as
/// <c>parts</c>. To copy an item instead, connect one outport to several inports.
/// </summary>
/// <typeparam name="TWhole">What it takes.</typeparam>
/// <typeparam name="TPart">What it sends.</typeparam>
/// <param name="split">An item's parts.</param>
public partial class Splitter<TWhole, TPart>([Constant] Func<TWhole, IEnumerable<TPart>> split) : Component
{
    [Outport]
    private partial Outport<TPart> Out { get; }

    [Statistic]
    private partial Counter Parts { get; }

    [Inport]
    private void In(TWhole whole)
    {
        foreach (TPart part in split(whole))
        {
            Parts.Add();
            Out.Send(part);
        }
    }
}

/// <summary>Takes apart the batches of a <see cref="Batcher{T}"/>.</summary>
/// <typeparam name="T">What is in them.</typeparam>
public sealed class Splitter<T>() : Splitter<ImmutableArray<T>, T>(batch => batch);
