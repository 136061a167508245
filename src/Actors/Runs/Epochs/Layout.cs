using Warpline.Placement;

namespace Warpline.Runs;

/// <summary>The components that go from one node to another.</summary>
internal sealed record Flow(NodeAssignment From, NodeAssignment To, int Components);

/// <summary>Where a phase runs: each component's LP, and each LP's node.</summary>
/// <param name="Partition">The components' LPs.</param>
/// <param name="Nodes">The nodes, in the order of their LPs.</param>
internal sealed record Layout(Partition Partition, NodeAssignment[] Nodes)
{
    /// <summary>The least lookahead between LPs. Null on one node, which can work it out for itself.</summary>
    public double? Lookahead { get; init; }

    public static double[] SpeedsOf(NodeAssignment[] nodes) =>
        [.. nodes.SelectMany(node => Enumerable.Repeat(node.Speed, node.Lps))];

    public bool Uses(Peer peer) => Nodes.Any(node => node.IsOn(peer));

    /// <summary>The components that change their node on the way to another layout.</summary>
    public Flow[] MovesTo(Layout next) =>
        Nodes is [var only] && next.Nodes is [var same] && only.IsOn(same.Peer)
            ? []
            : [.. FlowsTo(next).Where(flow => !flow.From.IsOn(flow.To.Peer))];

    /// <summary>
    /// This layout with nodes of the same size and speed exchanged, so that many components stay where they are.
    /// </summary>
    public Layout CloseTo(Layout before)
    {
        if (Nodes.Length == 1)
        {
            return this;
        }

        List<NodeAssignment> unplaced = [.. Nodes];
        Dictionary<NodeAssignment, NodeAssignment> holders = [];
        foreach (Flow flow in before.FlowsTo(this).OrderByDescending(flow => flow.Components))
        {
            TryGive(flow.To, unplaced.Find(node => node.IsOn(flow.From.Peer) && AreAlike(node, flow.To)));
        }

        foreach (NodeAssignment share in Nodes)
        {
            TryGive(share, unplaced.Find(node => AreAlike(node, share)));
        }

        return this with
        {
            Nodes = [.. Nodes.Select(share => holders[share] with { FirstLp = share.FirstLp })],
        };

        void TryGive(NodeAssignment share, NodeAssignment? node)
        {
            if (node is not null && holders.TryAdd(share, node))
            {
                unplaced.Remove(node);
            }
        }
    }

    public override string ToString() =>
        $"{Partition.Lps} {(Partition.Lps == 1 ? "LP" : "LPs")} on "
        + string.Join(", ", Nodes.Select(node => node.Name));

    private static bool AreAlike(NodeAssignment a, NodeAssignment b) => (a.Lps, a.Speed) == (b.Lps, b.Speed);

    private IEnumerable<Flow> FlowsTo(Layout next)
    {
        NodeAssignment[] from = NodesByLp();
        NodeAssignment[] to = next.NodesByLp();
        return Partition
            .FlowsTo(next.Partition)
            .GroupBy(flow => (From: from[flow.Key.From], To: to[flow.Key.To]))
            .Select(flows => new Flow(flows.Key.From, flows.Key.To, flows.Sum(flow => flow.Value)));
    }

    private NodeAssignment[] NodesByLp() => [.. Nodes.SelectMany(node => Enumerable.Repeat(node, node.Lps))];
}
