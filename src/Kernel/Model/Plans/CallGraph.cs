using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>Finds the call groups: the sets of components that calls join, directly or through others.</summary>
internal sealed class CallGraph
{
    // A union-find forest, in which a set's root is its least id. The constructor leaves every member pointing at its
    // root.
    private readonly Dictionary<int, int> leaders = [];

    private CallGraph(ModelPlan plan, TypeCatalog catalog)
    {
        var declared = new Declarations();
        Group = new ComponentGroup("calls", 0, 0, typeof(CallGroup), declared)
        {
            Family = "calls",
            Layout = new StateLayout(typeof(CallGroup), catalog, ComponentType.RulesOf(typeof(CallGroup), declared)),
        };
        JoinCallers(plan);
        foreach (int id in leaders.Keys.ToArray())
        {
            int leader = Root(id);
            leaders[id] = leader;
            plan.Description.Together.Add((id, leader));
        }

        SetCallPeers(plan);
    }

    /// <summary>The component group that every <see cref="CallGroup"/> belongs to.</summary>
    public ComponentGroup Group { get; }

    /// <summary>The first member of each component's call group.</summary>
    public IReadOnlyDictionary<int, int> Leaders => leaders;

    /// <summary>Null if no component of the model calls.</summary>
    public static CallGraph? Of(ModelPlan plan, TypeCatalog catalog) =>
        plan.Groups.Exists(group => group.Declared.Outports.Exists(port => port.IsCall))
            ? new CallGraph(plan, catalog)
            : null;

    private void JoinCallers(ModelPlan plan)
    {
        List<Wire> wires = [];
        foreach (GroupPlan group in plan.Groups)
        {
            foreach (PortInfo port in group.Declared.Outports.Where(port => port.IsCall))
            {
                for (int index = 0; index < group.Count; index++)
                {
                    group.GetWires(index, port, wires);
                    foreach (Wire wire in wires)
                    {
                        Join(group.First + index, wire.To.Member.Id);
                    }
                }
            }
        }
    }

    /// <summary>
    /// A call group is conservative if any member is. Protocols decide that for whole component groups, so each of
    /// those is told all the others that calls join it to.
    /// </summary>
    private void SetCallPeers(ModelPlan plan)
    {
        foreach (IGrouping<int, int> callGroup in leaders.Keys.GroupBy(id => leaders[id]))
        {
            IEnumerable<ComponentGroup> groups = callGroup.Select(id => plan.MemberOf(id).Group).Distinct();
            HashSet<ComponentGroup> peers = [.. groups.SelectMany(group => group.CallPeers ?? [group])];
            foreach (ComponentGroup group in peers)
            {
                group.CallPeers = peers;
            }
        }
    }

    private void Join(int a, int b)
    {
        int x = Root(a);
        int y = Root(b);
        int leader = Math.Min(x, y);
        leaders[y] = leader;
        leaders[x] = leader;
    }

    private int Root(int id)
    {
        while (leaders.TryGetValue(id, out int above) && above != id)
        {
            int grandparent = leaders[above];
            leaders[id] = grandparent;
            id = grandparent;
        }

        return id;
    }
}
