using System.Numerics;
using System.Reflection;
using Warpline.Types;

namespace Warpline.Format1;

/// <summary>
/// How format 1 judged a model's types. Its checkpoints do not say which fields they hold, or in what order: that
/// followed from this judgement, so it must stay exactly as it is. It also keeps the allow-list for their objects.
/// </summary>
internal sealed class Format1Types(IReadOnlyCollection<Assembly> modelAssemblies)
{
    private readonly HashSet<Type> admitted = [typeof(object), typeof(object[]), typeof(string)];

    public bool IsAdmitted(Type type) => admitted.Contains(type);

    public bool IsImmutable(Type type) => IsImmutable(type, []);

    /// <summary>Admits a type and all that it can reach. The model ran, so none of those was refused.</summary>
    public void Admit(Type type)
    {
        if (
            type == typeof(object)
            || admitted.Count > TypeCatalog.MaxTypes
            || Unsupported.Reason(type) is not null
            || type.IsAssignableTo(typeof(Delegate))
            || !admitted.Add(type)
        )
        {
            return;
        }

        foreach (Type part in PartsOf(type))
        {
            Admit(part);
        }
    }

    /// <summary>Whether a value of one type can hold, at any depth, an instance of another.</summary>
    public bool CanReach(Type from, Type to)
    {
        HashSet<Type> seen = [];
        return Visit(from);

        bool Visit(Type type) =>
            type == to || (seen.Count < TypeCatalog.MaxTypes && seen.Add(type) && PartsOf(type).Any(Visit));
    }

    private IEnumerable<Type> Subtypes(Type type)
    {
        if (type.IsSealed)
        {
            return [];
        }

        IEnumerable<Assembly> assemblies = PlatformTypes.Contains(type)
            ? modelAssemblies
            : modelAssemblies.Append(type.Assembly).Distinct();
        return assemblies
            .SelectMany(ModelAssemblies.TypesOf)
            .Select(candidate => GenericSubtypes.AsSubtype(candidate, type))
            .OfType<Type>();
    }

    /// <summary>The types that a value of this one holds, or may really be.</summary>
    private IEnumerable<Type> PartsOf(Type type)
    {
        if (type.IsPrimitive || type == typeof(string) || type == typeof(object))
        {
            return [];
        }

        return type.IsArray
            ? [type.GetElementType()!]
            : Shape.FieldsOf(type).Select(field => field.FieldType).Concat(Subtypes(type));
    }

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

        if (type.Namespace is "System.Collections.Immutable" or "System.Collections.Frozen" && !type.IsNested)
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

        if (PlatformTypes.Contains(type) && (type.IsInterface || type.IsAbstract || type == typeof(Random)))
        {
            return false;
        }

        if (!assumed.Add(type))
        {
            return true;
        }

        return Shape
                .FieldsOf(type)
                .All(field => (type.IsValueType || field.IsInitOnly) && IsImmutable(field.FieldType, assumed))
            && Subtypes(type)
                .All(subtype =>
                    IsImmutable(subtype, assumed)
                    && (!subtype.IsValueType || Shape.FieldsOf(subtype).All(field => field.IsInitOnly))
                );
    }
}
