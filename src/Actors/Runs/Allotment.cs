using Warpline.Messaging;

namespace Warpline.Runs;

/// <summary>
/// A node's LPs in an epoch. They are consecutive, since the partitioner gives near numbers to near components.
/// </summary>
internal sealed record Allotment(Peer Peer, string Name, int FirstLp, int Lps)
{
    /// <summary>
    /// Shares LPs among nodes in proportion to what each offers. A node that would get none is left out.
    /// </summary>
    public static Allotment[] Share(IEnumerable<(Peer Peer, NodeStatus Status)> available, int? lps)
    {
        (Peer Peer, NodeStatus Status)[] nodes = [.. available];
        if (nodes.Length == 0)
        {
            return [];
        }

        int[] counts = new int[nodes.Length];
        for (int left = lps ?? nodes.Sum(node => node.Status.Lps); left > 0; left--)
        {
            counts[Enumerable.Range(0, nodes.Length).MinBy(i => (counts[i] + 0.5) / nodes[i].Status.Lps)]++;
        }

        return
        [
            .. nodes
                .Select((node, i) => new Allotment(node.Peer, node.Status.Name, counts.Take(i).Sum(), counts[i]))
                .Where(share => share.Lps > 0),
        ];
    }
}
