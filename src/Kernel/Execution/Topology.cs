using System.Collections;
using System.Collections.Concurrent;
using Warpline.Plans;

namespace Warpline.Execution;

/// <summary>How the model's links fall across one placement: which LPs send to which, where, and with what lookahead.</summary>
internal sealed class Topology
{
    /// <summary>With more neighbours than this, a GVT round costs an LP less than a promise to each.</summary>
    private const int MaxNeighbours = 64;

    private readonly ushort[] owners;
    private readonly BitArray entries;
    private readonly HashSet<int>[] inputs;
    private readonly HashSet<int>[] outputs;
    private readonly ConcurrentDictionary<int, int[]> hosts = [];

    public Topology(NodeContext site)
    {
        owners = site.Owners;
        entries = new BitArray(site.Plan.Components);
        inputs = [.. Enumerable.Range(0, site.Partition.Lps).Select(_ => new HashSet<int>())];
        outputs = [.. inputs.Select(_ => new HashSet<int>())];
        Dictionary<(GroupPlan To, int From), double> indexed = [];
        site.Plan.VisitWires(
            (sender, wire) =>
            {
                Member to = wire.To.Member;
                if (site.IsConservative(to.Group))
                {
                    ConservativeLookahead = Math.Min(ConservativeLookahead, wire.Lookahead);
                }

                if (wire.Element == Wire.Indexed)
                {
                    indexed[(to.Group, owners[sender])] = Math.Min(
                        wire.Lookahead,
                        indexed.GetValueOrDefault((to.Group, owners[sender]), wire.Lookahead)
                    );
                }
                else if (Link(owners[sender], owners[to.Id], wire.Lookahead))
                {
                    entries[to.Id] = true;
                }
            }
        );

        foreach (var senders in indexed.GroupBy(link => link.Key.To))
        {
            GroupPlan group = senders.Key;
            foreach (((_, int from), double lookahead) in senders)
            {
                foreach (int lp in HostsOf(group.First, group.Count))
                {
                    Link(from, lp, lookahead);
                }
            }

            int only = senders.Count() == 1 ? senders.First().Key.From : -1;
            for (int id = group.First; id < group.First + group.Count; id++)
            {
                entries[id] |= owners[id] != only;
            }
        }

        // A straggler for one member of an ensemble is one for them all.
        if (site.Plan.Calls is not { } calls)
        {
            return;
        }

        foreach ((int member, int leader) in calls.Leaders)
        {
            entries[leader] |= entries[member];
        }

        foreach ((int member, int leader) in calls.Leaders)
        {
            entries[member] = entries[leader];
        }
    }

    /// <summary>The least lookahead of a link between LPs.</summary>
    public double CrossLookahead { get; private set; } = double.PositiveInfinity;

    /// <summary>The least lookahead of a link into a conservative component.</summary>
    public double ConservativeLookahead { get; private set; } = double.PositiveInfinity;

    /// <summary>Whether another LP can send to the component.</summary>
    public bool IsEntry(int component) => entries[component];

    /// <summary>Whether an LP sends to too many others to make them promises.</summary>
    public bool IsWide(int lp) => outputs[lp].Count > MaxNeighbours;

    /// <summary>The LPs that send to one, or null if it cannot hope for a promise from each.</summary>
    public IEnumerable<int>? InputsOf(int lp) =>
        inputs[lp].Count > MaxNeighbours || inputs[lp].Any(IsWide) ? null : inputs[lp].Order();

    /// <summary>The LPs that host a group.</summary>
    public int[] HostsOf(int first, int count) =>
        count == 0
            ? []
            : hosts.GetOrAdd(
                first,
                static (from, all) => [.. all.owners.Skip(from).Take(all.count).Distinct().Select(lp => (int)lp)],
                (owners, count)
            );

    private bool Link(int from, int to, double lookahead)
    {
        if (from == to)
        {
            return false;
        }

        CrossLookahead = Math.Min(CrossLookahead, lookahead);
        if (inputs[to].Count <= MaxNeighbours)
        {
            inputs[to].Add(from);
        }

        if (outputs[from].Count <= MaxNeighbours)
        {
            outputs[from].Add(to);
        }

        return true;
    }
}
