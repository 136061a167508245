namespace Warpline.Models;

/// <summary>
/// Routing tables by Dijkstra's algorithm, for a network in which every arc has a twin that leads back.
/// </summary>
internal sealed class ShortestPaths
{
    private readonly (int To, double Cost)[][] leaving;

    public ShortestPaths(int nodes, Arc[] arcs, Func<Arc, double> cost)
    {
        ILookup<int, (int, double)> byNode = arcs.ToLookup(arc => arc.From, arc => (arc.To, cost(arc)));
        leaving = [.. Enumerable.Range(0, nodes).Select(node => byNode[node].ToArray())];
        Islands = new int[nodes];
        for (int first = 0; first < nodes; first++)
        {
            Stack<int> open = new([first]);
            while (open.TryPop(out int node))
            {
                if (Islands[node] != 0)
                {
                    continue;
                }

                Islands[node] = first + 1;
                foreach ((int next, _) in leaving[node])
                {
                    open.Push(next);
                }
            }
        }
    }

    /// <summary>The connected components: a number for each node, equal for those that reach each other.</summary>
    public int[] Islands { get; }

    /// <summary>
    /// For each destination, which of the source's arcs starts the cheapest path, counted from 1; 0 for the source
    /// itself.
    /// </summary>
    public Func<int, int> ExitsOf(int source)
    {
        ushort[] exits = new ushort[leaving.Length];
        double[] best = new double[leaving.Length];
        Array.Fill(best, double.PositiveInfinity);
        best[source] = 0;

        // The node's number breaks ties, so that the heap's own order never shows.
        PriorityQueue<int, (double Cost, int Node)> open = new([(source, (0, source))]);
        while (open.TryDequeue(out int node, out (double Cost, int) reached))
        {
            if (reached.Cost > best[node])
            {
                continue;
            }

            for (int i = 0; i < leaving[node].Length; i++)
            {
                (int next, double cost) = leaving[node][i];
                if (reached.Cost + cost >= best[next])
                {
                    continue;
                }

                best[next] = reached.Cost + cost;
                exits[next] = node == source ? checked((ushort)(i + 1)) : exits[node];
                open.Enqueue(next, (best[next], next));
            }
        }

        return to => exits[to];
    }
}
