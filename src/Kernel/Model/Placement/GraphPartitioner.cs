namespace Warpline.Placement;

/// <summary>
/// Multilevel recursive bisection (Karypis and Kumar 1998): shrink the graph by merging along heavy edges, cut the
/// small graph, and improve the cut at each level on the way back.
/// </summary>
internal static class GraphPartitioner
{
    /// <summary>A graph with no more vertices than this is cut as it is.</summary>
    private const int Coarsest = 60;

    /// <summary>A round of merging that keeps this share of the vertices is not worth a level.</summary>
    private const double MaxKeptShare = 0.95;

    /// <summary>How many first cuts are tried, each grown from a random vertex.</summary>
    private const int Trials = 8;

    /// <summary>A graph that cannot be shrunk below this gets only one trial.</summary>
    private const int MaxVerticesForTrials = 20 * Coarsest;

    /// <summary>Gives each vertex a part, so that few edges run between the parts.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="sizes">The parts' weights are to be in these proportions.</param>
    public static int[] Partition(Graph graph, double[] sizes)
    {
        int[] result = new int[graph.Count];
        var random = new RandomStream(1);
        Split(graph, [.. Enumerable.Range(0, graph.Count)], 0, sizes, result, ref random);
        return result;
    }

    /// <summary>
    /// Shares a subgraph among the parts from <paramref name="first"/> on. <paramref name="names"/> gives its vertices'
    /// numbers in the whole graph.
    /// </summary>
    private static void Split(
        Graph graph,
        int[] names,
        int first,
        double[] sizes,
        int[] result,
        ref RandomStream random
    )
    {
        int parts = sizes.Length;
        if (parts == 1 || graph.Count <= parts)
        {
            for (int v = 0; v < names.Length; v++)
            {
                result[names[v]] = first + (parts == 1 ? 0 : v);
            }

            return;
        }

        int lower = parts / 2;
        bool[] upper = Bisect(graph, sizes[lower..].Sum() / sizes.Sum(), ref random).Upper;
        foreach (bool side in (ReadOnlySpan<bool>)[false, true])
        {
            int[] image = new int[graph.Count];
            Array.Fill(image, -1);
            List<int> sideNames = [];
            for (int v = 0; v < graph.Count; v++)
            {
                if (upper[v] == side)
                {
                    image[v] = sideNames.Count;
                    sideNames.Add(names[v]);
                }
            }

            int sideFirst = side ? first + lower : first;
            double[] sideSizes = side ? sizes[lower..] : sizes[..lower];
            Split(graph.Map(image, sideNames.Count), [.. sideNames], sideFirst, sideSizes, result, ref random);
        }
    }

    private static Bisection Bisect(Graph graph, double share, ref RandomStream random)
    {
        if (graph.Count > Coarsest)
        {
            int[] image = Match(graph, ref random, out int count);
            if (count < MaxKeptShare * graph.Count)
            {
                bool[] coarse = Bisect(graph.Map(image, count), share, ref random).Upper;
                return new Bisection(graph, [.. image.Select(v => coarse[v])], share).Refine();
            }
        }

        Bisection? best = null;
        int trials = graph.Count > MaxVerticesForTrials ? 1 : Trials;
        for (int trial = 0; trial < trials; trial++)
        {
            Bisection grown = new Bisection(graph, new bool[graph.Count], share)
                .Grow(random.Next(graph.Count))
                .Refine();
            if (best is null || grown.Score.CompareTo(best.Score) < 0)
            {
                best = grown;
            }
        }

        return best!;
    }

    /// <summary>
    /// Pairs each vertex with the free neighbour that it is most heavily linked to. Returns each vertex's number in the
    /// merged graph, which has <paramref name="count"/> vertices.
    /// </summary>
    private static int[] Match(Graph graph, ref RandomStream random, out int count)
    {
        int[] order = [.. Enumerable.Range(0, graph.Count)];
        int[] image = new int[graph.Count];
        for (int i = order.Length - 1; i > 0; i--)
        {
            int j = random.Next(i + 1);
            (order[i], order[j]) = (order[j], order[i]);
        }

        Array.Fill(image, -1);
        double heaviest = 2 * graph.Weights.Sum() / Coarsest;
        count = 0;
        foreach (int v in order)
        {
            if (image[v] >= 0)
            {
                continue;
            }

            int mate = v;
            long best = 0;
            long strongest = 0;
            foreach ((int other, long cost) in graph.Neighbours(v))
            {
                if (graph.Weights[v] + graph.Weights[other] > heaviest)
                {
                    continue;
                }

                strongest = Math.Max(strongest, cost);
                if (image[other] < 0 && cost > best)
                {
                    mate = other;
                    best = cost;
                }
            }

            image[v] = count;

            // If a much stronger neighbour is taken, stay single for this level: the weak edge may be the one to cut.
            if (4 * best >= strongest)
            {
                image[mate] = count;
            }

            count++;
        }

        return image;
    }
}
