using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Types;

namespace Warpline.Plans;

/// <summary>Finds the sets of components that calls join, directly or through others.</summary>
internal sealed class CallGraph
{
    private readonly Dictionary<int, int> leaders = [];

    private CallGraph(ModelPlan plan, TypeCatalog catalog)
    {
        var declared = new Declarations();
        Group = new ComponentGroup("calls", 0, 0, typeof(CallGroup), declared)
        {
            Family = "calls",
            Layout = ComponentType.LayoutOf(typeof(CallGroup), declared, catalog),
        };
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

        foreach (int id in leaders.Keys.ToArray())
        {
            plan.Description.Together.Add((id, leaders[id] = Root(id)));
        }

        foreach (IGrouping<int, int> ensemble in leaders.Keys.GroupBy(id => leaders[id]))
        {
            // One member that must not speculate holds back the others, and protocols decide that by group.
            HashSet<ComponentGroup> kin =
            [
                .. ensemble
                    .Select(id => plan.MemberOf(id).Group)
                    .Distinct()
                    .SelectMany(group => group.CallPeers ?? [group]),
            ];
            foreach (ComponentGroup group in kin)
            {
                group.CallPeers = kin;
            }
        }
    }

    /// <summary>The group that ensembles stand in.</summary>
    public ComponentGroup Group { get; }

    /// <summary>The first member of each member's ensemble.</summary>
    public IReadOnlyDictionary<int, int> Leaders => leaders;

    /// <summary>Null if no component of the model calls.</summary>
    public static CallGraph? Of(ModelPlan plan, TypeCatalog catalog) =>
        plan.Groups.Exists(group => group.Declared.Outports.Exists(port => port.IsCall))
            ? new CallGraph(plan, catalog)
            : null;

    private void Join(int a, int b)
    {
        int x = Root(a);
        int y = Root(b);
        leaders[x] = leaders[y] = Math.Min(x, y);
    }

    private int Root(int id)
    {
        while (leaders.TryGetValue(id, out int above) && above != id)
        {
            id = leaders[id] = leaders[above];
        }

        return id;
    }
}
