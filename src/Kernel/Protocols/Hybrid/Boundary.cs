using Warpline.Components;
using Warpline.Execution;

namespace Warpline.Protocols.Hybrid;

/// <summary>
/// Divides an LP into its boundary and its interior (Chen 2003, section 7.1). The boundary begins with the components
/// that other LPs send to. One that has neither a guard nor lookahead passes a straggler on with no delay, and would
/// keep the interior at LBTS. So the boundary reaches through it, to those that it sends to.
/// </summary>
internal static class Boundary
{
    public static void MarkInterior(LpEngine engine)
    {
        HashSet<Component> boundary = new(ReferenceEqualityComparer.Instance);
        HashSet<int> reachedGroups = [];
        Stack<Component> unexplored = new();

        // Components that call each other take their events as one.
        ILookup<int, Component>? callGroups = engine.Plan.Calls is null
            ? null
            : engine.Components.Members.ToLookup(member => engine.Components.ReceiverAt(member.Id).Id);
        foreach (Component entry in engine.Components.Members.Where(member => engine.Node.Topology.IsEntry(member.Id)))
        {
            Reach(entry.Id);
        }

        while (unexplored.TryPop(out Component? sender))
        {
            foreach (Route route in sender.Group.HasGuard ? [] : engine.Components.LinksOf(sender))
            {
                bool isNew =
                    route.Lookahead == 0 && (route.Kind == RouteKind.Single || reachedGroups.Add(route.Target));
                for (int i = 0; isNew && i < route.Count; i++)
                {
                    Reach(route.Target + i);
                }
            }
        }

        foreach (Component member in engine.Components.Members.Where(member => !boundary.Contains(member)))
        {
            member.SyncMode = SyncMode.Interior;
            engine.Components.ReceiverAt(member.Id).SyncMode = SyncMode.Interior;
        }

        void Reach(int id)
        {
            if (!engine.Context.Owners.IsLocal(id) || boundary.Contains(engine.Components.MemberAt(id)))
            {
                return;
            }

            foreach (
                Component member in callGroups?[engine.Components.ReceiverAt(id).Id] ?? [engine.Components.MemberAt(id)]
            )
            {
                boundary.Add(member);
                unexplored.Push(member);
            }
        }
    }
}
