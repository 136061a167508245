using Warpline.Components;
using Warpline.Execution;
using Warpline.Hosting;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// Internal lookahead (Perumalla's tutorial, section 4.2): the shortest paths, in lookahead, from where messages enter
/// an LP to each of its components.
/// </summary>
internal static class InternalLookahead
{
    /// <summary>Dijkstra's algorithm from all the entries at once. Returns each component's distance, by id.</summary>
    public static Func<int, double> Of(LpEngine engine)
    {
        Topology topology = engine.Node.Topology;
        Dictionary<int, double> distances = [];

        // A group that is addressed by index is one vertex, so that all-to-all links do not cost the square of its
        // size.
        Dictionary<int, double> groupDistances = [];
        PriorityQueue<(int First, int Count), double> frontier = new();
        foreach (Component entry in engine.Components.Members.Where(member => topology.IsEntry(member.Id)))
        {
            Relax(entry, 0);
        }

        while (frontier.TryDequeue(out (int First, int Count) reached, out double distance))
        {
            for (int id = reached.First; id < reached.First + reached.Count; id++)
            {
                if (engine.Context.Owners.IsLocal(id) && !topology.IsEntry(id) && distances.TryAdd(id, distance))
                {
                    Relax(engine.Components.MemberAt(id), distance);
                }
            }
        }

        return id => topology.IsEntry(id) ? 0 : distances.GetValueOrDefault(id, double.PositiveInfinity);

        void Relax(Component from, double distance)
        {
            foreach (Route route in engine.Components.LinksOf(from))
            {
                double further = distance + route.Lookahead;
                if (route.Kind == RouteKind.Indexed)
                {
                    if (further >= groupDistances.GetValueOrDefault(route.Target, double.PositiveInfinity))
                    {
                        continue;
                    }

                    groupDistances[route.Target] = further;
                }

                frontier.Enqueue((route.Target, route.Count), further);
            }
        }
    }
}
