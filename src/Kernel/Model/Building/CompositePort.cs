using System.Collections;
using System.Reflection;

namespace Warpline.Plans;

/// <summary>A property by which a composite offers a port, or a list of ports.</summary>
internal sealed record CompositePort(PropertyInfo Property, bool IsInport, Type Payload, bool IsList)
{
    public string Name => Property.Name;

    public static IEnumerable<CompositePort> Of(Type composite) =>
        from property in composite.GetProperties(BindingFlags.Instance | BindingFlags.Public)
        let item = ItemTypeOf(property.PropertyType)
        let port = item ?? property.PropertyType
        where port.IsAssignableTo(typeof(IPortRef)) && property.GetIndexParameters().Length == 0
        select new CompositePort(
            property,
            port.GetGenericTypeDefinition() == typeof(InportRef<>),
            port.GenericTypeArguments[0],
            item is not null
        );

    /// <summary>The ports of parts that it stands for, once the composite is built.</summary>
    public Endpoint[] Read(Composite composite, string owner)
    {
        object? value = Property.GetValue(composite);
        Endpoint[] ends = value is IEnumerable list
            ? [.. list.Cast<IPortRef>().Select(port => port.Endpoint)]
            : [(value as IPortRef)?.Endpoint ?? default];
        return ends.All(end => end.Port is not null)
            ? ends
            : throw new ModelException(
                $"The port {owner}.{Name} leads nowhere. Set it in Build to a port of one of the parts."
            );
    }

    /// <summary>The type of a list's items, or null if the type is no list.</summary>
    private static Type? ItemTypeOf(Type type) =>
        type.GetInterfaces().Append(type).FirstOrDefault(IsReadOnlyList)?.GenericTypeArguments[0];

    private static bool IsReadOnlyList(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(IReadOnlyList<>);
}
