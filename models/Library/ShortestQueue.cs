namespace Warpline.Library;

/// <summary>
/// Sends each item from <c>In</c> at once to the element of <c>Out</c> that leads to the fewest items. Connect the
/// <c>Load</c> of the centre behind <c>Out[i]</c> to <c>Load[i]</c>. Ties are broken at random.
/// </summary>
/// <typeparam name="T">What it routes.</typeparam>
public sealed partial class ShortestQueue<T> : Component
{
    private readonly Map<int, int> loads = new();

    [Outport]
    private partial OutportArray<T> Out { get; }

    [Inport]
    private void In(T item)
    {
        int way = ShortestQueue.Choose(loads, Out.Count, ref Random);
        Out[way].Send(item);
    }

    [Inport]
    private void Load(int way, int population) => loads[way] = population;
}

/// <summary>The choice that a <see cref="ShortestQueue{T}"/> makes, for a component that routes by itself.</summary>
public static class ShortestQueue
{
    /// <summary>
    /// Picks the way with the least load, and adds one to that, so that items of one instant do not all go the same
    /// way.
    /// </summary>
    /// <param name="loads">The load of each way. One that is missing has none.</param>
    /// <param name="ways">How many ways there are.</param>
    /// <param name="random">Breaks ties.</param>
    public static int Choose(Map<int, int> loads, int ways, ref RandomStream random)
    {
        int best = 0;
        int ties = 0;
        for (int way = 0; way < ways; way++)
        {
            int excess = loads.GetValueOrDefault(way) - loads.GetValueOrDefault(best);
            if (excess > 0)
            {
                continue;
            }

            ties = excess < 0 ? 1 : ties + 1;
            best = random.Next(ties) == 0 ? way : best;
        }

        loads[best] = loads.GetValueOrDefault(best) + 1;
        return best;
    }
}
