using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Warpline.Components;

internal enum RouteKind : byte
{
    /// <summary>One inport of the component <see cref="Route.Target"/>.</summary>
    Single,

    /// <summary>Element k leads to the component <see cref="Route.Target"/> + k.</summary>
    Indexed,

    /// <summary>
    /// Element k leads to the component <see cref="Routes.Targets"/>[k]. Such a link takes four bytes.
    /// </summary>
    Listed,

    /// <summary>All of its <see cref="Routes.Parts"/>, which are single routes.</summary>
    Fan,

    /// <summary>Element k takes the route <see cref="Routes.Parts"/>[k].</summary>
    Array,
}

/// <summary>Where an outport leads. A route that has parts means something only where it lies in its table.</summary>
/// <param name="Kind">How to read <paramref name="Target"/> and <paramref name="Count"/>.</param>
/// <param name="Port">The number of the inport.</param>
/// <param name="Index">The element, if the inport is an array.</param>
/// <param name="Target">A component's id, or how many routes further on in the table the parts begin.</param>
/// <param name="Count">How many components or parts there are.</param>
/// <param name="Lookahead">The least delay that the model declared for the link.</param>
internal readonly record struct Route(RouteKind Kind, byte Port, int Index, int Target, int Count, double Lookahead);

/// <summary>Is shown some links of one sender that have one lookahead.</summary>
/// <param name="sender">The sender's id.</param>
/// <param name="route">A single, indexed or listed route.</param>
/// <param name="targets">The receivers. It is empty for an indexed route, which reaches a whole group.</param>
internal delegate void LinkVisitor(int sender, in Route route, ReadOnlySpan<int> targets);

/// <summary>Reads routes where they lie in their table.</summary>
internal static class Routes
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<Route> Parts(this ref readonly Route route) =>
        MemoryMarshal.CreateReadOnlySpan(in FirstPart(in route), route.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<int> Targets(this ref readonly Route route) =>
        MemoryMarshal.CreateReadOnlySpan(in Unsafe.As<Route, int>(ref FirstPart(in route)), route.Count);

    public static void Visit(int sender, ReadOnlySpan<Route> routes, LinkVisitor visit)
    {
        foreach (ref readonly Route route in routes)
        {
            int target = route.Target;
            switch (route.Kind)
            {
                case RouteKind.Single:
                    visit(sender, route, new ReadOnlySpan<int>(in target));
                    break;
                case RouteKind.Indexed:
                    visit(sender, route, []);
                    break;
                case RouteKind.Listed:
                    visit(sender, route, route.Targets());
                    break;
                default:
                    Visit(sender, route.Parts(), visit);
                    break;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref Route FirstPart(ref readonly Route route) =>
        ref Unsafe.Add(ref Unsafe.AsRef(in route), route.Target);
}
