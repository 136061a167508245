namespace Warpline.Components;

internal enum RouteKind : byte
{
    /// <summary>One inport of the component <see cref="Route.Target"/>.</summary>
    Single,

    /// <summary>Element k leads to the component <see cref="Route.Target"/> + k.</summary>
    Indexed,

    /// <summary>
    /// All of <see cref="Route.Count"/> single routes, the first at <see cref="Route.Target"/> in the table.
    /// </summary>
    Fan,

    /// <summary>Element k takes the route at <see cref="Route.Target"/> + k in the table.</summary>
    Array,
}

/// <summary>Where an outport leads. An LP keeps its components' routes in one table.</summary>
/// <param name="Kind">How to read <paramref name="Target"/> and <paramref name="Count"/>.</param>
/// <param name="Port">The number of the inport.</param>
/// <param name="Index">The element, if the inport is an array.</param>
/// <param name="Target">A component's id, or a place in the table.</param>
/// <param name="Count">How many components or routes there are from the target on.</param>
/// <param name="Lookahead">The least delay that the model declared for the link.</param>
internal readonly record struct Route(RouteKind Kind, byte Port, int Index, int Target, int Count, double Lookahead);
