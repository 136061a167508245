namespace Warpline.Placement;

/// <summary>A graph cut in two, improved by moving one vertex at a time (Fiduccia and Mattheyses 1982).</summary>
internal sealed class Bisection
{
    /// <summary>By what share of the smaller side's weight the sides may be out of balance at no cost.</summary>
    private const double Tolerance = 0.015;

    private const int Passes = 6;

    /// <summary>A pass ends after this many moves with no better score.</summary>
    private const int MaxFruitlessMoves = 100;

    private readonly Graph graph;

    /// <summary>By how much the cut would fall if each vertex changed sides.</summary>
    private readonly long[] gains;

    /// <summary>The imbalance that is tolerated, as a weight.</summary>
    private readonly double slack;

    /// <summary>The cost of the edges between the sides.</summary>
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
        int scan = 0;
        while (excess < 0 && scan < graph.Count)
        {
            if (!frontier.TryDequeue(out int v, out _))
            {
                // The side has no more neighbours, so go on from another vertex.
                v = (seed + scan) % graph.Count;
                scan++;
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
    /// Moves the best vertex from the heavier side again and again, even if that makes the cut worse. Then takes back
    /// the moves after the best score. Returns whether any are left.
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
        while (moves.Count - kept < MaxFruitlessMoves)
        {
            PriorityQueue<int, long> heavierSide = candidates[excess > 0 ? 1 : 0];
            if (!heavierSide.TryDequeue(out int v, out long loss))
            {
                break;
            }

            // A vertex is offered again whenever its gain changes, so its older entries are passed over.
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
