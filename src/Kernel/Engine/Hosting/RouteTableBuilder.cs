using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Plans;

namespace Warpline.Hosting;

/// <summary>Builds the table of routes of the components that one LP hosts.</summary>
internal sealed class RouteTableBuilder
{
    private readonly List<Route> routes = [];
    private readonly List<Wire> wires = [];
    private int previous;

    /// <summary>Adds one route for each outport of a component, and returns where they start.</summary>
    public int Add(Member member)
    {
        List<PortInfo> outports = member.Class.Declared.Outports;
        int first = Reserve(outports.Count);
        foreach (PortInfo port in outports)
        {
            member.Group.GetWires(member.Index, port, wires);
            Route route = RouteOf(port, CollectionsMarshal.AsSpan(wires));
            routes[first + port.Number] = route;
        }

        // Members that address a group by index have the same routes. Sharing them saves a cache miss on each send.
        Span<Route> table = CollectionsMarshal.AsSpan(routes);
        if (previous + outports.Count <= first && table[first..].SequenceEqual(table.Slice(previous, outports.Count)))
        {
            routes.RemoveRange(first, outports.Count);
        }
        else
        {
            previous = first;
        }

        return previous;
    }

    public Route[] ToArray() => [.. routes];

    private static Route Single(in Wire wire) =>
        new(
            RouteKind.Single,
            (byte)wire.To.Port.Number,
            Math.Max(0, wire.To.Element),
            wire.To.Member.Id,
            1,
            wire.Lookahead
        );

    private Route RouteOf(PortInfo port, ReadOnlySpan<Wire> all)
    {
        if (all is [{ Element: Wire.Indexed } toGroup])
        {
            return Single(toGroup) with { Kind = RouteKind.Indexed, Count = toGroup.To.Member.Group.Count };
        }

        return port.IsArray ? Elements(all) : Fan(all);
    }

    private Route Fan(ReadOnlySpan<Wire> targets)
    {
        if (targets.Length == 1)
        {
            return Single(targets[0]);
        }

        int first = routes.Count;
        foreach (Wire wire in targets)
        {
            routes.Add(Single(wire));
        }

        return new Route(RouteKind.Fan, 0, 0, targets.IsEmpty ? 0 : first, targets.Length, 0);
    }

    /// <summary>The route of an outport array, whose wires are in order of element.</summary>
    private Route Elements(ReadOnlySpan<Wire> all)
    {
        int count = all.IsEmpty ? 0 : all[^1].Element + 1;
        int first = Reserve(count);
        int end = 0;
        for (int element = 0; element < count; element++)
        {
            int start = end;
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
