namespace Warpline.Placement;

internal readonly record struct Edge(int A, int B, long Cost);

/// <summary>An undirected graph with weighted vertices and edges, in compressed rows.</summary>
internal sealed class Graph(double[] weights, int[] starts, (int Vertex, long Cost)[] neighbours)
{
    public int Count => weights.Length;

    public double[] Weights => weights;

    /// <summary>Builds a graph. Loops are dropped, and parallel edges become one.</summary>
    public static Graph From(double[] weights, List<Edge> edges)
    {
        // A counting sort by vertex. Each entry begins as its row's start, and has become its end when all are placed.
        int[] ends = new int[weights.Length + 1];
        foreach (Edge edge in edges)
        {
            ends[edge.A + 1]++;
            ends[edge.B + 1]++;
        }

        for (int v = 0; v < weights.Length; v++)
        {
            ends[v + 1] += ends[v];
        }

        var all = new (int Vertex, long Cost)[2 * edges.Count];
        foreach (Edge edge in edges)
        {
            all[ends[edge.A]++] = (edge.B, edge.Cost);
            all[ends[edge.B]++] = (edge.A, edge.Cost);
        }

        // Compact the rows in place. A neighbour that was last seen within the present row is a parallel edge.
        int[] starts = new int[weights.Length + 1];
        int[] seenAt = new int[weights.Length];
        Array.Fill(seenAt, -1);
        int kept = 0;
        for (int v = 0; v < weights.Length; v++)
        {
            int rowStart = v == 0 ? 0 : ends[v - 1];
            for (int read = rowStart; read < ends[v]; read++)
            {
                (int other, long cost) = all[read];
                if (other == v)
                {
                    continue;
                }

                if (seenAt[other] >= starts[v])
                {
                    all[seenAt[other]].Cost += cost;
                }
                else
                {
                    seenAt[other] = kept;
                    all[kept] = (other, cost);
                    kept++;
                }
            }

            starts[v + 1] = kept;
        }

        return new Graph(weights, starts, all);
    }

    public ReadOnlySpan<(int Vertex, long Cost)> Neighbours(int v) => neighbours.AsSpan(starts[v]..starts[v + 1]);

    /// <summary>The graph in which vertex v has become <c>image[v]</c>, or is gone if that is negative.</summary>
    public Graph Map(int[] image, int count)
    {
        double[] merged = new double[count];
        List<Edge> edges = [];
        for (int v = 0; v < Count; v++)
        {
            if (image[v] < 0)
            {
                continue;
            }

            merged[image[v]] += weights[v];
            foreach ((int other, long cost) in Neighbours(v))
            {
                if (image[other] > image[v])
                {
                    edges.Add(new Edge(image[v], image[other], cost));
                }
            }
        }

        return From(merged, edges);
    }
}
