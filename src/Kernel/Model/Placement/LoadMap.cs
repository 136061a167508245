namespace Warpline.Placement;

/// <summary>
/// Measured load in seconds, by block of consecutive components, so that it stays small for any model.
/// </summary>
internal static class LoadMap
{
    private const int MaxBlocks = 1 << 15;

    public static double[] Empty(int components) => new double[((components - 1) / BlockOf(components)) + 1];

    /// <summary>Shares an LP's useful time among its components by their events.</summary>
    public static double[] Add(
        double[] loads,
        int components,
        IEnumerable<Component> members,
        long processed,
        double busySeconds
    )
    {
        double perEvent = busySeconds / Math.Max(1, processed);
        int block = BlockOf(components);
        foreach (Component component in members)
        {
            loads[component.Id / block] += component.Load * perEvent;
        }

        return loads;
    }

    /// <summary>Each component's weight. An idle one still weighs a little, since it takes memory.</summary>
    public static Func<int, double> Weights(double[] loads, int components)
    {
        int block = BlockOf(components);
        double least = Math.Max(double.Epsilon, 0.01 * loads.Sum() / components);
        return id => least + (loads[id / block] / block);
    }

    /// <summary>The time that the busiest LP needs for its load.</summary>
    public static double Peak(Partition partition, Func<int, double> weight, double[] speeds) =>
        Enumerable
            .Range(0, partition.Lps)
            .Max(lp =>
                partition.RangesOf(lp).Sum(range => Enumerable.Range(range.First, range.Count).Sum(weight)) / speeds[lp]
            );

    private static int BlockOf(int components) => ((components - 1) / MaxBlocks) + 1;
}
