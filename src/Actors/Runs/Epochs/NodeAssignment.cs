using Warpline.Messaging;

namespace Warpline.Runs;

/// <summary>
/// A node's LPs in an epoch. They are consecutive, since the partitioner gives neighbouring numbers to LPs
/// whose components are linked.
/// </summary>
internal sealed record NodeAssignment(Peer Peer, string Name, int FirstLp, int Lps)
{
    /// <summary>How fast each of its LPs is, where 1 is the usual speed among the run's nodes.</summary>
    public double Speed { get; init; } = 1;

    /// <summary>
    /// Shares LPs among nodes in proportion to what each offers. A node that would get none is left out.
    /// </summary>
    public static NodeAssignment[] Apportion(IEnumerable<(Peer Peer, NodeStatus Status)> available, int? lps)
    {
        (Peer Peer, NodeStatus Status)[] nodes = [.. available];
        if (nodes.Length == 0)
        {
            return [];
        }

        int[] counts = new int[nodes.Length];
        int total = lps ?? nodes.Sum(node => node.Status.Lps);
        for (int given = 0; given < total; given++)
        {
            // Each LP goes to the node with the least for its offer. Adding a half rounds shares to the nearest.
            int next = Enumerable.Range(0, nodes.Length).MinBy(i => (counts[i] + 0.5) / nodes[i].Status.Lps);
            counts[next]++;
        }

        IEnumerable<NodeAssignment> all = nodes.Select(
            (node, i) => new NodeAssignment(node.Peer, node.Status.Name, FirstLp: counts.Take(i).Sum(), counts[i])
        );
        return [.. all.Where(assignment => assignment.Lps > 0)];
    }

    /// <summary>Puts some LPs on as few of the nodes as have room for them, from the first on.</summary>
    public static NodeAssignment[] Pack(NodeAssignment[] offer, int lps) =>
        [
            .. offer
                .Where(node => node.FirstLp < lps)
                .Select(node => node with { Lps = Math.Min(node.Lps, lps - node.FirstLp) }),
        ];

    public bool IsOn(Peer peer) => Peer.Key == peer.Key;
}
