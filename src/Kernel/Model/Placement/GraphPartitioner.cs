namespace Warpline.Placement;

/// <summary>
/// Multilevel recursive bisection (Karypis and Kumar 1998): shrink the graph by merging along heavy edges, cut the
/// small graph, and improve the cut at each level on the way back.
/// </summary>
internal static class GraphPartitioner
{
    private const int Coarsest = 60;
    private const int Trials = 8;

    /// <summary>Gives each vertex a part, so that parts weigh about the same and few edges run between them.</summary>
    public static int[] Partition(Graph graph, int parts)
    {
        int[] result = new int[graph.Count];
        var random = new RandomStream(1);
        Split(graph, [.. Enumerable.Range(0, graph.Count)], 0, parts, result, ref random);
        return result;
    }

    private static void Split(Graph graph, int[] names, int first, int parts, int[] result, ref RandomStream random)
    {
        if (parts == 1 || graph.Count <= parts)
        {
            for (int v = 0; v < names.Length; v++)
            {
                result[names[v]] = first + (parts == 1 ? 0 : v);
            }

            return;
        }

        int lower = parts / 2;
        bool[] upper = Bisect(graph, (double)(parts - lower) / parts, ref random).Upper;
        foreach (bool side in (ReadOnlySpan<bool>)[false, true])
        {
            int count = 0;
            int[] image = [.. upper.Select(at => at == side ? count++ : -1)];
            Split(
                graph.Map(image, count),
                [.. names.Where((_, v) => upper[v] == side)],
                side ? first + lower : first,
                side ? parts - lower : lower,
                result,
                ref random
            );
        }
    }

    private static Bisection Bisect(Graph graph, double share, ref RandomStream random)
    {
        if (
            graph.Count > Coarsest
            && Match(graph, ref random, out int count) is var image
            && count < 0.95 * graph.Count
        )
        {
            bool[] coarse = Bisect(graph.Map(image, count), share, ref random).Upper;
            return new Bisection(graph, [.. image.Select(v => coarse[v])], share).Refine();
        }

        Bisection? best = null;
        for (int trial = 0; trial < (graph.Count > 20 * Coarsest ? 1 : Trials); trial++)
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

    /// <summary>Pairs each vertex with the free neighbour that it is most heavily linked to.</summary>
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

            // Better to wait a level for the strong neighbour than to merge across what should be cut.
            image[v] = count;
            if (4 * best >= strongest)
            {
                image[mate] = count;
            }

            count++;
        }

        return image;
    }
}
