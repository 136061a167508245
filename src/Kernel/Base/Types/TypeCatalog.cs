using System.Collections.Immutable;
using System.Numerics;
using System.Reflection;

namespace Warpline.Types;

/// <summary>
/// Judges the types that a model's state and payloads can hold: which never change, and which a field-by-field
/// copy restores exactly. The types it has admitted are the only ones that Hyperion will read or write.
/// </summary>
internal sealed class TypeCatalog(IReadOnlyCollection<Assembly> modelAssemblies)
{
    private readonly Lazy<Type[]> modelTypes = new(() => [.. modelAssemblies.SelectMany(TypesOf)]);
    private readonly HashSet<Type> admitted = [typeof(object), typeof(object[]), typeof(string)];

    public IEnumerable<Type> Admitted => admitted;

    public bool IsAdmitted(Type type) => admitted.Contains(type);

    /// <summary>Whether a copy of a value of this type stays as it is, whatever happens to the original.</summary>
    public bool IsImmutable(Type type) => IsImmutable(type, []);

    /// <summary>Admits a type and all that it can reach. Returns why it cannot be restored exactly, or null.</summary>
    public string? Admit(Type type)
    {
        // Nothing is admitted on the way to a refusal, or the same type would pass the next time.
        HashSet<Type> met = [];
        string? why = Judge(type, met);
        if (why is null)
        {
            admitted.UnionWith(met);
        }

        return why;
    }

    /// <summary>Whether a value of an admitted type can hold, at any depth, an instance of another.</summary>
    public bool CanReach(Type from, Type to)
    {
        HashSet<Type> seen = [];
        return Visit(from);

        bool Visit(Type type) => type == to || (seen.Add(type) && Parts(type).Any(part => Visit(part.Type)));
    }

    public static string Spell(Type type) =>
        type.IsArray ? $"{Spell(type.GetElementType()!)}[{new string(',', type.GetArrayRank() - 1)}]"
        : type.IsGenericType
            ? $"{type.Name.Split('`')[0]}<{string.Join(", ", type.GetGenericArguments().Select(Spell))}>"
        : type.Name;

    public static IEnumerable<Type> TypesOf(Assembly assembly)
    {
        try
        {
            return assembly.GetTypes();
        }
        catch (ReflectionTypeLoadException partial)
        {
            return partial.Types.OfType<Type>();
        }
    }

    public static bool IsFramework(Type type) =>
        type.Namespace is { } space && (space == "System" || space.StartsWith("System.", StringComparison.Ordinal));

    private static bool IsImmutableArray(Type type) =>
        type.IsGenericType && type.GetGenericTypeDefinition() == typeof(ImmutableArray<>);

    private static bool IsFrozen(Type type) =>
        type.Namespace is "System.Collections.Immutable" or "System.Collections.Frozen" && !type.IsNested;

    private static string? Refusal(Type type)
    {
        string name = Spell(type);
        if (type.ContainsGenericParameters)
        {
            return $"its subtype {name} could hold anything; give it a subtype for each case";
        }

        if (type.IsAssignableTo(typeof(IStateOwner)))
        {
            return "a component may reach another only through ports";
        }

        if (type.IsAssignableTo(typeof(Delegate)))
        {
            return $"{name} is a delegate, whose captured variables cannot be restored";
        }

        if (type.IsAssignableTo(typeof(Random)))
        {
            return "System.Random does not repeat; use the component's Random or a RandomStream";
        }

        if (
            type.IsPointer
            || type.IsFunctionPointer
            || type == typeof(nint)
            || type == typeof(nuint)
            || (IsFramework(type) && type.IsAssignableTo(typeof(IDisposable)))
        )
        {
            return $"{name} stands for something outside the simulation";
        }

        if (Shape.IsInlineBuffer(type))
        {
            return $"{name} is an inline array inside an object; keep it directly in the component";
        }

        if (type.IsArray && type.GetArrayRank() > 3)
        {
            return $"{name} has more than three dimensions; use an array of arrays";
        }

        if (!IsFramework(type) || type.IsArray)
        {
            return null;
        }

        if (
            type.Name.Contains("Dictionary", StringComparison.Ordinal)
            || type.Name.Contains("Set`", StringComparison.Ordinal)
            || type.Name == "Hashtable"
        )
        {
            return $"{name} does not keep its order or comparer when restored; use Map<TKey, TValue>";
        }

        if (type.Name.StartsWith("PriorityQueue", StringComparison.Ordinal))
        {
            return $"{name} does not keep its comparer when restored; use MinQueue<T>";
        }

        if (type.Name is "LinkedList`1" or "SortedList`2")
        {
            return $"{name} cannot be copied exactly; use StateList<T>";
        }

        if (IsFrozen(type) && !IsImmutableArray(type))
        {
            return $"{name} cannot be copied exactly; use ImmutableArray<T>";
        }

        return type.IsInterface || type.IsAbstract ? $"{name} could hold anything; give it its real type" : null;
    }

    private string? Judge(Type type, HashSet<Type> met)
    {
        if (type == typeof(object))
        {
            return "'object' could hold anything; give it its real type";
        }

        if (admitted.Contains(type) || !met.Add(type))
        {
            return null;
        }

        if (Refusal(type) is { } reason)
        {
            return reason;
        }

        foreach ((FieldInfo? field, Type reached) in Parts(type))
        {
            string? why =
                field?.IsDefined(typeof(NonSerializedAttribute)) == true
                    ? "[NonSerialized] would lose its value"
                    : Judge(reached, met);
            if (why is not null)
            {
                return field is null || IsFramework(type) || type.Assembly == typeof(TypeCatalog).Assembly
                    ? why
                    : $"in {Spell(type)}.{Shape.NameOf(field)}, {why}";
            }
        }

        return null;
    }

    private IEnumerable<Type> Subtypes(Type type) =>
        type.IsSealed
            ? []
            : (
                IsFramework(type) || modelAssemblies.Contains(type.Assembly)
                    ? modelTypes.Value
                    : modelTypes.Value.Concat(TypesOf(type.Assembly))
            )
                .Select(candidate => Generics.AsSubtype(candidate, type))
                .OfType<Type>();

    /// <summary>The types that a value of this one holds, or may really be.</summary>
    private IEnumerable<(FieldInfo? Field, Type Type)> Parts(Type type) =>
        type.IsPrimitive || type == typeof(string) ? []
        : type.IsArray ? [(null, type.GetElementType()!)]
        : Shape
            .FieldsOf(type)
            .Select(field => ((FieldInfo?)field, field.FieldType))
            .Concat(Subtypes(type).Select(subtype => ((FieldInfo?)null, subtype)));

    private bool IsImmutable(Type type, HashSet<Type> assumed)
    {
        if (
            type.IsPrimitive
            || type.IsEnum
            || type == typeof(string)
            || type == typeof(BigInteger)
            || type.IsDefined(typeof(ImmutableAttribute), inherit: true)
        )
        {
            return true;
        }

        if (IsFrozen(type))
        {
            return type.GetGenericArguments().All(argument => IsImmutable(argument, assumed));
        }

        if (
            type.IsArray
            || type.IsPointer
            || type.IsGenericParameter
            || type == typeof(object)
            || type.IsAssignableTo(typeof(Delegate))
            || type.IsAssignableTo(typeof(IStateOwner))
        )
        {
            return false;
        }

        if (IsFramework(type) && (type.IsInterface || type.IsAbstract || type == typeof(Random)))
        {
            return false;
        }

        if (!assumed.Add(type))
        {
            return true;
        }

        return Shape.FieldsOf(type).All(f => (type.IsValueType || f.IsInitOnly) && IsImmutable(f.FieldType, assumed))
            // Behind an interface a struct is boxed, so its methods change it in place.
            && Subtypes(type)
                .All(subtype =>
                    IsImmutable(subtype, assumed)
                    && (!subtype.IsValueType || Shape.FieldsOf(subtype).All(f => f.IsInitOnly))
                );
    }
}
