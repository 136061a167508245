using System.Runtime.InteropServices;
using Warpline.Plans;

namespace Warpline.Execution;

internal enum RouteKind : byte
{
    /// <summary>One inport of the component <see cref="Route.Target"/>.</summary>
    Single,

    /// <summary>Element k leads to the component <see cref="Route.Target"/> + k.</summary>
    Indexed,

    /// <summary>Every one of <see cref="Route.Count"/> single routes, the first at <see cref="Route.Target"/>.</summary>
    Fan,

    /// <summary>Element k takes the route at <see cref="Route.Target"/> + k.</summary>
    Array,
}

/// <summary>Where an outport leads.</summary>
internal readonly record struct Route(RouteKind Kind, byte Port, int Index, int Target, int Count, double Lookahead);

/// <summary>Builds the routes of the components that one LP hosts.</summary>
internal sealed class RouteTable
{
    private readonly List<Route> routes = [];
    private readonly List<Wire> wires = [];
    private int previous;

    /// <summary>Adds one route for each outport of a component, and returns where they start.</summary>
    public int Add(Member member)
    {
        List<PortInfo> outports = member.Group.Declared.Outports;
        int first = Reserve(outports.Count);
        foreach (PortInfo port in outports)
        {
            member.Group.GetWires(member.Index, port, wires);
            ReadOnlySpan<Wire> all = CollectionsMarshal.AsSpan(wires);
            Route route =
                all is [{ Element: Wire.Indexed }]
                    ? To(all[0]) with
                    {
                        Kind = RouteKind.Indexed,
                        Count = all[0].To.Member.Group.Count,
                    }
                : port.IsArray ? Elements(all)
                : Fan(all);
            routes[first + port.Number] = route;
        }

        // Members that address a group by index have the same routes; sharing them saves a cache miss on each send.
        Span<Route> table = CollectionsMarshal.AsSpan(routes);
        if (previous + outports.Count > first || !table[first..].SequenceEqual(table.Slice(previous, outports.Count)))
        {
            return previous = first;
        }

        routes.RemoveRange(first, outports.Count);
        return previous;
    }

    /// <summary>The single and indexed routes under some of a table's.</summary>
    public static IEnumerable<Route> Links(Route[] table, int first, int count)
    {
        for (int at = first; at < first + count; at++)
        {
            if (table[at].Kind is RouteKind.Single or RouteKind.Indexed)
            {
                yield return table[at];
            }
            else
            {
                foreach (Route link in Links(table, table[at].Target, table[at].Count))
                {
                    yield return link;
                }
            }
        }
    }

    public Route[] ToArray() => [.. routes];

    private static Route To(in Wire wire) =>
        new(
            RouteKind.Single,
            (byte)wire.To.Port.Number,
            Math.Max(0, wire.To.Element),
            wire.To.Member.Id,
            1,
            wire.Lookahead
        );

    private Route Fan(ReadOnlySpan<Wire> targets)
    {
        if (targets.Length == 1)
        {
            return To(targets[0]);
        }

        int first = routes.Count;
        foreach (Wire wire in targets)
        {
            routes.Add(To(wire));
        }

        return new Route(RouteKind.Fan, 0, 0, targets.IsEmpty ? 0 : first, targets.Length, 0);
    }

    private Route Elements(ReadOnlySpan<Wire> all)
    {
        int count = all.IsEmpty ? 0 : all[^1].Element + 1;
        int first = Reserve(count);
        for (int element = 0, start = 0, end = 0; element < count; element++, start = end)
        {
            while (end < all.Length && all[end].Element == element)
            {
                end++;
            }

            Route route = Fan(all[start..end]);
            routes[first + element] = route;
        }

        return new Route(RouteKind.Array, 0, 0, first, count, 0);
    }

    private int Reserve(int count)
    {
        CollectionsMarshal.SetCount(routes, routes.Count + count);
        return routes.Count - count;
    }
}
