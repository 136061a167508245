using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Knows the hash codes that .NET computes differently in each process, and the orders that follow from them.
/// </summary>
internal static class HashRules
{
    private const CodeKinds Anywhere = CodeKinds.Model | CodeKinds.Component;

    /// <summary>The methods whose results do not depend on the order of their input.</summary>
    private static readonly HashSet<string> IgnoreOrder =
    [
        "All",
        "Any",
        "Contains",
        "Count",
        "LongCount",
        "Max",
        "Min",
        "Order",
        "OrderBy",
        "OrderByDescending",
        "OrderDescending",
    ];

    /// <summary>A call that gives a hash code which differs between processes, if this is one.</summary>
    public static Violation? FindHashCode(IOperation use, ISymbol member)
    {
        bool combines =
            member.ContainingType?.ToDisplayString() == "System.HashCode" && member.Name is "Combine" or "ToHashCode";

        // The call graph leads into a method that the modeller wrote, where its own hash codes are judged.
        bool isWritten = !member.DeclaringSyntaxReferences.IsEmpty && !member.IsImplicitlyDeclared;
        bool varies =
            member.Name == nameof(GetHashCode)
            && !isWritten
            && use is IInvocationOperation call
            && !IsStable(HashedBy(call));
        return combines || varies
            ? new Violation(
                Rules.Unrepeatable,
                Anywhere,
                use,
                "This hash code differs between processes. Derive the number from the value's contents"
            )
            : null;
    }

    /// <summary>
    /// A use of a collection that depends on an order which differs between processes, if this is one.
    /// </summary>
    public static Violation? FindHashOrder(IOperation use)
    {
        if (use.Type is not INamedTypeSymbol type || !HasVaryingOrder(type) || !IsEnumerated(use))
        {
            return null;
        }

        return new Violation(
            Rules.HashOrder,
            Anywhere,
            use,
            $"This {type.Name} gives its items in the order of hash codes that differ between processes. "
                + $"Use a Dictionary, a HashSet or a sorted collection, or sort the items"
        );
    }

    /// <summary>
    /// The type of what a call hashes: its argument, as a comparer's method has, or else its receiver.
    /// </summary>
    private static ITypeSymbol? HashedBy(IInvocationOperation call)
    {
        bool isByIdentity = call.TargetMethod.ContainingType.Name is "RuntimeHelpers" or "ReferenceEqualityComparer";
        return isByIdentity ? null : (call.Arguments.FirstOrDefault()?.Value ?? call.Instance)?.Type;
    }

    /// <summary>Whether equal values of a type have the same hash code in every process.</summary>
    private static bool IsStable(ITypeSymbol? type)
    {
        if (type is not { IsValueType: true })
        {
            return false;
        }

        if (type is INamedTypeSymbol { OriginalDefinition.SpecialType: SpecialType.System_Nullable_T } optional)
        {
            return IsStable(optional.TypeArguments[0]);
        }

        if (type.IsRecord)
        {
            return type.GetMembers().OfType<IFieldSymbol>().All(field => field.IsStatic || IsStable(field.Type));
        }

        return type.TypeKind == TypeKind.Enum
            || type.SpecialType != SpecialType.None
            || (
                type.IsIn("System") && type.Name is "Guid" or "TimeSpan" or "DateTimeOffset" or "DateOnly" or "TimeOnly"
            );
    }

    private static bool HasVaryingOrder(INamedTypeSymbol type)
    {
        if (!type.IsIn("System.Collections"))
        {
            return false;
        }

        return type.Name switch
        {
            "Hashtable" => true,
            "ImmutableDictionary" or "ImmutableHashSet" or "ConcurrentDictionary" => type.Arity > 0
                && !IsStable(type.TypeArguments[0]),

            // A frozen collection hashes strings in its own way, which is the same in every process.
            "FrozenDictionary" or "FrozenSet" => type.Arity > 0
                && !IsStable(type.TypeArguments[0])
                && type.TypeArguments[0].SpecialType != SpecialType.System_String,
            _ => false,
        };
    }

    private static bool IsEnumerated(IOperation collection) =>
        collection.Parent switch
        {
            IConversionOperation conversion => IsEnumerated(conversion),
            IPropertyReferenceOperation { Property.Name: "Keys" or "Values" } view => IsEnumerated(view),
            IForEachLoopOperation or ISpreadOperation => true,
            IArgumentOperation { Parameter: { Type.Name: "IEnumerable", ContainingSymbol: IMethodSymbol method } } =>
                !IgnoreOrder.Contains(method.Name) && !method.ContainingType.IsImmutableCollection(),
            _ => false,
        };
}
