using System.Collections.Concurrent;

namespace Warpline.Types;

/// <summary>
/// Judges whether all that a variable of some type can refer to never changes. Such values are shared and never copied.
/// A class that is not sealed is judged with every subclass that the model's code has. A type that is judged mutable
/// may still hold immutable objects, which are then recognised one by one.
/// </summary>
internal sealed class Mutability(ModelAssemblies assemblies)
{
    private readonly ConcurrentDictionary<Type, bool> known = [];

    /// <summary>Whether every value of a variable of this type is immutable.</summary>
    public bool IsImmutable(Type declared) =>
        known.TryGetValue(declared, out bool immutable)
            ? immutable
            : known.GetOrAdd(declared, IsImmutable(declared, []));

    /// <summary>
    /// Whether every object of exactly this type is immutable. A boxed struct's methods can change it in place.
    /// </summary>
    public bool AreInstancesImmutable(Type type) => AreInstancesImmutable(type, []);

    private static bool IsPromised(Type type) =>
        type.IsPrimitive
        || type.IsEnum
        || PlatformTypes.IsKnownImmutable(type)
        || type.IsDefined(typeof(ImmutableAttribute), inherit: true);

    /// <param name="declared">The type.</param>
    /// <param name="assumed">
    /// The types that are being judged. A cycle through them shows nothing mutable by itself.
    /// </param>
    private bool IsImmutable(Type declared, HashSet<Type> assumed)
    {
        if (known.TryGetValue(declared, out bool immutable))
        {
            return immutable;
        }

        if (IsPromised(declared))
        {
            return true;
        }

        if (PlatformTypes.IsImmutableCollection(declared))
        {
            return HasImmutableItems(declared, assumed);
        }

        // Any of .NET's own classes may stand behind one of its interfaces or abstract classes.
        bool isOpen = declared == typeof(object) || (PlatformTypes.Contains(declared) && declared.IsAbstract);
        if (isOpen || declared.ContainsGenericParameters || assumed.Count > TypeCatalog.MaxTypes)
        {
            return false;
        }

        if (!assumed.Add(declared))
        {
            return true;
        }

        if (declared.IsValueType)
        {
            return Shape.FieldsOf(declared).All(field => IsImmutable(field.FieldType, assumed));
        }

        return AreInstancesImmutable(declared, assumed)
            && assemblies.SubtypesOf(declared).All(subtype => AreInstancesImmutable(subtype, assumed));
    }

    private bool AreInstancesImmutable(Type type, HashSet<Type> assumed)
    {
        if (IsPromised(type))
        {
            return true;
        }

        if (PlatformTypes.IsImmutableCollection(type))
        {
            return HasImmutableItems(type, assumed);
        }

        if (type.IsArray || type.IsPointer || type.IsFunctionPointer || type.ContainsGenericParameters)
        {
            return false;
        }

        if (
            type.IsAssignableTo(typeof(Delegate))
            || type.IsAssignableTo(typeof(IStateOwner))
            || type.IsAssignableTo(typeof(Random))
        )
        {
            return false;
        }

        return Shape.FieldsOf(type).All(field => field.IsInitOnly && IsImmutable(field.FieldType, assumed));
    }

    private bool HasImmutableItems(Type collection, HashSet<Type> assumed) =>
        Array.TrueForAll(collection.GetGenericArguments(), argument => IsImmutable(argument, assumed));
}
