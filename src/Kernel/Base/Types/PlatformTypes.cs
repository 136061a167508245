using System.Collections;
using System.Collections.Immutable;
using System.Numerics;
using System.Reflection;

namespace Warpline.Types;

/// <summary>What the engine knows of .NET's own types, where their fields do not show it.</summary>
internal static class PlatformTypes
{
    /// <summary>
    /// A state's slot of type <c>object</c>, or of an interface, may hold .NET's types from these namespaces.
    /// </summary>
    private static readonly string[] DataNamespaces =
    [
        "System.Collections",
        "System.Numerics",
        "System.Text",
        "System.Linq",
        "System.Runtime.CompilerServices",
        "System.Net",
        "System.Drawing",
    ];

    public static bool Contains(Type type) =>
        type.Namespace is { } space && (space == "System" || space.StartsWith("System.", StringComparison.Ordinal));

    /// <summary>
    /// Whether it is one of .NET's types for data, as opposed to those for input, output, threads and reflection.
    /// </summary>
    public static bool IsData(Type type) =>
        type.Namespace == "System"
        || Array.Exists(DataNamespaces, space => type.Namespace?.StartsWith(space, StringComparison.Ordinal) == true);

    /// <summary>
    /// Whether it is one of .NET's types that are not for data, so that no walk of a model's objects enters it.
    /// </summary>
    public static bool IsMachinery(Type type) => Contains(type) && !IsData(type);

    public static bool IsImmutableArray(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(ImmutableArray<>);

    /// <summary>
    /// Whether it is an immutable or frozen collection. Their builders and nodes are nested types, and may change.
    /// </summary>
    public static bool IsImmutableCollection(Type type) =>
        type.Namespace is "System.Collections.Immutable" or "System.Collections.Frozen"
        && !type.IsNested
        && !type.IsInterface
        && !type.IsArray;

    /// <summary>
    /// Whether its instances never change as far as their users can tell, although some have fields that do.
    /// </summary>
    public static bool IsKnownImmutable(Type type)
    {
        if (!Contains(type))
        {
            return false;
        }

        bool isNamed =
            type.FullName is "System.Uri" or "System.Net.IPAddress" or "System.Text.RegularExpressions.Regex";
        return isNamed
            || type == typeof(string)
            || type == typeof(BigInteger)
            || type.IsAssignableTo(typeof(Type))
            || type.IsAssignableTo(typeof(StringComparer));
    }

    /// <summary>
    /// Whether a field caches something that differs between processes, so that it must not leave this one.
    /// </summary>
    public static bool IsLocalCache(FieldInfo? field) =>
        field is { Name: "_hashCode" or "_toString", DeclaringType.FullName: "System.Net.IPAddress" };

    /// <summary>
    /// Whether a field of a collection serves only .NET's own obsolete serialisation, and is always null.
    /// </summary>
    public static bool IsUnused(FieldInfo field) =>
        field.FieldType.FullName == "System.Runtime.Serialization.SerializationInfo" && Contains(field.DeclaringType!);

    /// <summary>
    /// Whether a field says where and how an exception was thrown. A process that awaits in a <c>catch</c> or
    /// <c>finally</c> block keeps its exception, but those fields mean nothing in another process.
    /// </summary>
    public static bool IsOfThrowing(FieldInfo field) =>
        field.DeclaringType == typeof(Exception) && field.Name is not ("_message" or "_innerException" or "_HResult");

    /// <summary>Whether a collection enumerates in an order that follows from its keys' hash codes.</summary>
    public static bool IsHashOrdered(Type type) =>
        type == typeof(Hashtable)
        || type.Namespace == "System.Collections.Frozen"
        || type.Name is "ImmutableDictionary`2" or "ImmutableHashSet`1" or "ConcurrentDictionary`2";

    /// <summary>The type itself or its nearest base class that is .NET's or the engine's.</summary>
    public static Type BaseOf(Type type)
    {
        Type known = type;
        while (!Contains(known) && known.Assembly != typeof(PlatformTypes).Assembly && known.BaseType is { } parent)
        {
            known = parent;
        }

        return known;
    }
}
