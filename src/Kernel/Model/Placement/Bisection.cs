namespace Warpline.Placement;

/// <summary>A graph cut in two, improved by moving one vertex at a time (Fiduccia and Mattheyses 1982).</summary>
internal sealed class Bisection
{
    private const double Tolerance = 0.015;
    private const int Passes = 6;
    private const int Patience = 100;

    private readonly Graph graph;
    private readonly long[] gains;
    private readonly double slack;
    private long cut;

    /// <summary>How much more the upper side weighs than it should.</summary>
    private double excess;

    public Bisection(Graph graph, bool[] upper, double share)
    {
        this.graph = graph;
        Upper = upper;
        gains = new long[graph.Count];
        double total = graph.Weights.Sum();
        slack = Math.Max(Tolerance * total * Math.Min(share, 1 - share), graph.Weights.Max() / 2);
        excess = -share * total;
        for (int v = 0; v < graph.Count; v++)
        {
            if (upper[v])
            {
                excess += graph.Weights[v];
            }

            foreach ((int other, long cost) in graph.Neighbours(v))
            {
                gains[v] += upper[other] != upper[v] ? cost : -cost;
                if (upper[v] && !upper[other])
                {
                    cut += cost;
                }
            }
        }
    }

    public bool[] Upper { get; }

    /// <summary>Lower is better: balance first, then the cut, then balance within the slack.</summary>
    public (double, long, double) Score => (Math.Max(0, Math.Abs(excess) - slack), cut, Math.Abs(excess));

    /// <summary>
    /// Grows the upper side from a vertex, taking whichever neighbour cuts least, until it has its share.
    /// </summary>
    public Bisection Grow(int seed)
    {
        PriorityQueue<int, long> frontier = new();
        for (int scan = 0; excess < 0 && scan < graph.Count; )
        {
            if (!frontier.TryDequeue(out int v, out _))
            {
                v = (seed + scan++) % graph.Count;
            }

            if (Upper[v])
            {
                continue;
            }

            Move(v);
            foreach ((int other, _) in graph.Neighbours(v))
            {
                frontier.Enqueue(other, -gains[other]);
            }
        }

        return this;
    }

    public Bisection Refine()
    {
        for (int pass = 0; pass < Passes; pass++)
        {
            if (!Improve())
            {
                break;
            }
        }

        return this;
    }

    /// <summary>
    /// Moves the best vertex from the heavier side again and again, uphill too, then keeps the best prefix.
    /// </summary>
    private bool Improve()
    {
        PriorityQueue<int, long>[] candidates = [new(), new()];
        bool[] moved = new bool[graph.Count];
        for (int v = 0; v < graph.Count; v++)
        {
            Offer(v);
        }

        List<int> moves = [];
        (double, long, double) best = Score;
        int kept = 0;
        while (moves.Count - kept < Patience && candidates[excess > 0 ? 1 : 0].TryDequeue(out int v, out long loss))
        {
            if (moved[v] || loss != -gains[v])
            {
                continue;
            }

            moved[v] = true;
            moves.Add(v);
            Move(v);
            foreach ((int other, _) in graph.Neighbours(v))
            {
                Offer(other);
            }

            if (Score.CompareTo(best) < 0)
            {
                best = Score;
                kept = moves.Count;
            }
        }

        for (int i = moves.Count - 1; i >= kept; i--)
        {
            Move(moves[i]);
        }

        return kept > 0;

        void Offer(int v) => candidates[Upper[v] ? 1 : 0].Enqueue(v, -gains[v]);
    }

    private void Move(int v)
    {
        Upper[v] = !Upper[v];
        excess += Upper[v] ? graph.Weights[v] : -graph.Weights[v];
        cut -= gains[v];
        gains[v] = -gains[v];
        foreach ((int other, long cost) in graph.Neighbours(v))
        {
            gains[other] += Upper[other] == Upper[v] ? -2 * cost : 2 * cost;
        }
    }
}
