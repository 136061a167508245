using Warpline.Components;
using Warpline.Plans;

namespace Warpline.Placement;

/// <summary>
/// Partitions a model with too many links for <see cref="GraphPartitioner"/>, in a few passes over its routes and with
/// no copy of them. Breadth-first search grows clusters of equal weight, the graph of the clusters is partitioned, and
/// label propagation then moves single components to where their neighbours are.
/// </summary>
/// <remarks>
/// Ranges of ids are better for the caches than any scattered placement. So the result is kept only if it cuts clearly
/// fewer links. Many graphs, such as random ones, have no good cut.
/// </remarks>
internal sealed class LargeGraphPartitioner
{
    private const int ClustersPerLp = 256;
    private const int MaxClusters = 1 << 16;

    /// <summary>Each cluster keeps its edges to this many others, the heaviest.</summary>
    private const int EdgesPerCluster = 16;

    /// <summary>About how many links are read to weigh the clusters' edges, and to judge a cut.</summary>
    private const int LinksToWeigh = 2_000_000;
    private const int LinksToJudge = 200_000;

    private const int Refinements = 3;
    private const double MaxImbalance = 1.03;

    /// <summary>Ranges that cut no more than this share of the links are not worth improving.</summary>
    private const double SmallCut = 0.02;

    /// <summary>A scattered placement must cut no more than this share of what ranges do.</summary>
    private const double WorthScattering = 0.75;

    /// <summary>
    /// Where ids say nothing of links, each LP gets this many ranges, so that it has some of every kind.
    /// </summary>
    private const int StripesPerLp = 32;

    private readonly RouteTable routes;
    private readonly CutCosts cutCosts;
    private readonly int[] ids;
    private readonly float[] weights;
    private readonly double total;
    private readonly int lps;

    /// <summary>Each LP's share of the weight.</summary>
    private readonly double[] shares;
    private readonly int components;

    /// <param name="plan">The model.</param>
    /// <param name="ids">
    /// The components to place, in order. No explicit link leads from one of them to any other.
    /// </param>
    /// <param name="weight">A component's weight.</param>
    /// <param name="speeds">How fast each LP is.</param>
    public LargeGraphPartitioner(ModelPlan plan, int[] ids, Func<int, double> weight, double[] speeds)
    {
        routes = plan.Routes;
        cutCosts = new CutCosts(routes, ids);
        components = plan.Components;
        this.ids = ids;
        lps = speeds.Length;
        double allSpeeds = speeds.Sum();
        shares = Array.ConvertAll(speeds, speed => speed / allSpeeds);
        weights = new float[components];

        // Measured weights are seconds, and may be too small for a float.
        double heaviest = ids.Max(weight);
        foreach (int id in ids)
        {
            weights[id] = heaviest > 0 ? (float)(weight(id) / heaviest) : 1;
            total += weights[id];
        }
    }

    /// <summary>Writes the LP of each of its components.</summary>
    public void Place(ushort[] owners)
    {
        PlaceInStripes(owners, stripesPerLp: 1);
        double cutOfRanges = CutOf(owners);
        if (cutOfRanges <= SmallCut)
        {
            return;
        }

        ushort[] scattered = PlaceClusters();

        // In any graph, the links that the search followed lie inside clusters. Only a cut that spares more than those
        // shows a structure that is worth refining.
        double followed = Math.Min(1 - WorthScattering, 2.0 * ids.Length / routes.Links);
        bool hasStructure = CutOf(scattered) < (1 - followed - SmallCut) * cutOfRanges;
        if (hasStructure && TryRefine(scattered, WorthScattering * cutOfRanges))
        {
            foreach (int id in ids)
            {
                owners[id] = scattered[id];
            }
        }
        else if (cutOfRanges > WorthScattering * (1 - (1.0 / lps)))
        {
            PlaceInStripes(owners, StripesPerLp);
        }
    }

    private void PlaceInStripes(ushort[] owners, int stripesPerLp)
    {
        double before = 0;
        int stripe = 0;
        double end = shares[0] * total / stripesPerLp;
        foreach (int id in ids)
        {
            while (before + (weights[id] / 2) >= end && stripe < (lps * stripesPerLp) - 1)
            {
                stripe++;
                end += shares[stripe % lps] * total / stripesPerLp;
            }

            owners[id] = (ushort)(stripe % lps);
            before += weights[id];
        }
    }

    /// <summary>Every how many-th component to look at, to see about so many links.</summary>
    private int StrideFor(int links) => (int)(routes.Links / links) | 1;

    /// <summary>The share of a sample of the links that join two LPs.</summary>
    private double CutOf(ushort[] owners)
    {
        long seen = 0;
        long cut = 0;
        LinkVisitor count = (sender, in _, targets) =>
        {
            seen += targets.Length;
            foreach (int target in targets)
            {
                cut += owners[target] != owners[sender] ? 1 : 0;
            }
        };
        for (int at = 0; at < ids.Length; at += StrideFor(LinksToJudge))
        {
            routes.Visit(ids[at], count);
        }

        return (double)cut / Math.Max(1, seen);
    }

    private ushort[] PlaceClusters()
    {
        (int[] clusterOf, int[] order, List<double> clusterWeights) = GrowClusters();
        int[] parts = GraphPartitioner.Partition(
            Graph.From([.. clusterWeights], EdgesBetween(clusterOf, order, clusterWeights.Count)),
            shares
        );
        ushort[] owners = new ushort[components];
        foreach (int id in ids)
        {
            owners[id] = (ushort)parts[clusterOf[id]];
        }

        return owners;
    }

    /// <summary>
    /// Returns each component's cluster, the components in order of cluster, and the clusters' weights.
    /// </summary>
    private (int[] ClusterOf, int[] Order, List<double> Weights) GrowClusters()
    {
        double full = total / Math.Min(MaxClusters, lps * ClustersPerLp);
        int[] clusterOf = new int[components];
        Array.Fill(clusterOf, -1);
        int[] order = new int[ids.Length];
        List<double> clusterWeights = [];
        double weight = 0;
        int taken = 0;
        LinkVisitor takeNeighbours = (_, in _, targets) =>
        {
            foreach (int target in targets)
            {
                Take(target);
            }
        };
        foreach (int seed in ids)
        {
            // A search that runs out before its cluster is full goes on from the next free id.
            int next = taken;
            Take(seed);
            for (; next < taken && weight < full; next++)
            {
                routes.Visit(order[next], takeNeighbours);
            }

            if (weight >= full)
            {
                clusterWeights.Add(weight);
                weight = 0;
            }
        }

        clusterWeights.Add(weight);
        return (clusterOf, order, clusterWeights);

        void Take(int id)
        {
            if (clusterOf[id] < 0 && weight < full)
            {
                clusterOf[id] = clusterWeights.Count;
                order[taken] = id;
                taken++;
                weight += weights[id];
            }
        }
    }

    private List<Edge> EdgesBetween(int[] clusterOf, int[] order, int clusters)
    {
        List<Edge> edges = [];
        long[] costs = new long[clusters];
        List<int> neighbours = [];
        LinkVisitor add = (_, in route, targets) =>
        {
            foreach (int target in targets)
            {
                int other = clusterOf[target];
                if (costs[other] == 0)
                {
                    neighbours.Add(other);
                }

                costs[other] += cutCosts.Of(route.Lookahead);
            }
        };
        int stride = StrideFor(LinksToWeigh);
        for (int at = 0; at < order.Length; at += stride)
        {
            int cluster = clusterOf[order[at]];
            routes.Visit(order[at], add);
            if (at + stride < order.Length && clusterOf[order[at + stride]] == cluster)
            {
                continue;
            }

            IEnumerable<int> heaviest = neighbours
                .Where(other => other != cluster)
                .OrderByDescending(other => costs[other])
                .Take(EdgesPerCluster);
            edges.AddRange(heaviest.Select(other => new Edge(cluster, other, costs[other])));
            neighbours.ForEach(other => costs[other] = 0);
            neighbours.Clear();
        }

        return edges;
    }

    /// <summary>
    /// Refines a placement, and returns whether its cut is then small enough. It gives up early if not.
    /// </summary>
    private bool TryRefine(ushort[] owners, double wantedCut)
    {
        double[] loads = new double[lps];
        foreach (int id in ids)
        {
            loads[owners[id]] += weights[id];
        }

        double cut = CutOf(owners);
        for (int left = Refinements - 1; left >= 0; left--)
        {
            double before = cut;
            MoveToNeighbours(owners, loads);
            cut = CutOf(owners);

            // Each pass gains less than the one before it.
            if (cut - (left * (before - cut) / 2) > wantedCut)
            {
                return false;
            }
        }

        return true;
    }

    private void MoveToNeighbours(ushort[] owners, double[] loads)
    {
        long[] costs = new long[lps];
        List<int> seen = [];
        LinkVisitor add = (_, in route, targets) =>
        {
            foreach (int target in targets)
            {
                int lp = owners[target];
                if (costs[lp] == 0)
                {
                    seen.Add(lp);
                }

                costs[lp] += cutCosts.Of(route.Lookahead);
            }
        };
        foreach (int id in ids)
        {
            routes.Visit(id, add);
            int best = owners[id];
            foreach (int lp in seen)
            {
                if (costs[lp] > costs[best] && loads[lp] + weights[id] <= MaxImbalance * total * shares[lp])
                {
                    best = lp;
                }
            }

            loads[owners[id]] -= weights[id];
            loads[best] += weights[id];
            owners[id] = (ushort)best;
            foreach (int lp in seen)
            {
                costs[lp] = 0;
            }

            seen.Clear();
        }
    }
}
