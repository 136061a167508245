using System.Collections;
using System.Collections.Concurrent;
using Warpline.Components;
using Warpline.Plans;

namespace Warpline.Hosting;

/// <summary>
/// How the model's links fall across one placement: which LPs send to which, and where.
/// </summary>
internal sealed class Topology
{
    /// <summary>With more neighbours than this, a GVT round costs an LP less than a null message to each.</summary>
    private const int MaxNeighbours = 64;

    private readonly ushort[] owners;
    private readonly BitArray entries;
    private readonly HashSet<int>[] inputs;
    private readonly HashSet<int>[] outputs;
    private readonly ConcurrentDictionary<int, int[]> hosts = [];

    public Topology(ModelPlan plan, ushort[] owners, int lps, Func<ComponentGroup, bool> isConservative)
    {
        this.owners = owners;
        entries = new BitArray(plan.Components);
        inputs = [.. Enumerable.Range(0, lps).Select(_ => new HashSet<int>())];
        outputs = [.. Enumerable.Range(0, lps).Select(_ => new HashSet<int>())];

        // A link to a whole group is merged with all others like it from its LP, or all-to-all would cost its square.
        HashSet<(int Group, int FromLp)> indexed = [];
        bool hasConservative = plan.Groups.Exists(group => isConservative(group));
        plan.Routes.Visit(
            (sender, in route, targets) =>
            {
                if (route is { Kind: RouteKind.Indexed, Count: > 0 })
                {
                    indexed.Add((route.Target, owners[sender]));
                    NoteLookahead(route.Target, route.Lookahead);
                }

                foreach (int target in targets)
                {
                    NoteLookahead(target, route.Lookahead);
                    if (owners[sender] != owners[target])
                    {
                        Link(owners[sender], owners[target]);
                        entries[target] = true;
                    }
                }
            }
        );
        foreach (IGrouping<int, int> senders in indexed.GroupBy(link => link.Group, link => link.FromLp))
        {
            LinkToGroup(plan.MemberOf(senders.Key).Group, [.. senders]);
        }

        if (plan.Calls is { } calls)
        {
            SpreadEntries(calls);
        }

        void NoteLookahead(int target, double lookahead)
        {
            if (hasConservative && lookahead < ConservativeLookahead && isConservative(plan.MemberOf(target).Group))
            {
                ConservativeLookahead = lookahead;
            }
        }
    }

    /// <summary>The least lookahead of a link into a conservative component.</summary>
    public double ConservativeLookahead { get; private set; } = double.PositiveInfinity;

    /// <summary>Whether another LP can send to the component.</summary>
    public bool IsEntry(int component) => entries[component];

    /// <summary>Whether an LP sends to too many others to give each of them null messages.</summary>
    public bool HasTooManyOutputs(int lp) => outputs[lp].Count > MaxNeighbours;

    /// <summary>The LPs that send to one, or null if it will not get null messages from all of them.</summary>
    public IEnumerable<int>? InputsOf(int lp) =>
        inputs[lp].Count > MaxNeighbours || inputs[lp].Any(HasTooManyOutputs) ? null : inputs[lp].Order();

    /// <summary>The LPs that host a group.</summary>
    public int[] HostsOf(int first, int count) =>
        count == 0
            ? []
            : hosts.GetOrAdd(
                first,
                static (from, all) => [.. all.owners.Skip(from).Take(all.count).Distinct().Select(lp => (int)lp)],
                (owners, count)
            );

    private void LinkToGroup(GroupPlan group, int[] senders)
    {
        foreach (int from in senders)
        {
            foreach (int to in HostsOf(group.First, group.Count).Where(to => to != from))
            {
                Link(from, to);
            }
        }

        int? onlySender = senders.Length == 1 ? senders[0] : null;
        for (int id = group.First; id < group.First + group.Count; id++)
        {
            entries[id] |= owners[id] != onlySender;
        }
    }

    /// <summary>A straggler for one member of a call group is one for them all.</summary>
    private void SpreadEntries(CallGraph calls)
    {
        foreach ((int member, int leader) in calls.Leaders)
        {
            entries[leader] |= entries[member];
        }

        foreach ((int member, int leader) in calls.Leaders)
        {
            entries[member] = entries[leader];
        }
    }

    private void Link(int from, int to)
    {
        if (inputs[to].Count <= MaxNeighbours)
        {
            inputs[to].Add(from);
        }

        if (outputs[from].Count <= MaxNeighbours)
        {
            outputs[from].Add(to);
        }
    }
}
