using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Reports ports and timers whose payload can change after it is sent. It reports only what is certain from the
/// declared type. Before a run starts, the kernel checks subtypes and type arguments too.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class PayloadAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = [Rules.MutablePayload];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSymbolAction(Analyze, SymbolKind.Method, SymbolKind.Property);
    }

    private static void Analyze(SymbolAnalysisContext context)
    {
        ISymbol port = context.Symbol;
        if (PayloadOf(port) is not { } payload)
        {
            return;
        }

        var seen = new HashSet<ITypeSymbol>(SymbolEqualityComparer.Default);
        if (WhyMutable(payload, seen) is not { } why)
        {
            return;
        }

        context.ReportDiagnostic(
            Diagnostic.Create(
                Rules.MutablePayload,
                port.Locations[0],
                $"The payload of '{port.Name}' can change after it is sent: {why}. "
                    + "Use a record with init-only properties, and ImmutableArray<T> for arrays"
            )
        );
    }

    /// <summary>The payload of an inport, timer or outport. It is null for any other member.</summary>
    private static ITypeSymbol? PayloadOf(ISymbol port)
    {
        ITypeSymbol? declared = port switch
        {
            IMethodSymbol method when port.Has("Inport") || port.Has("Timer") => method
                .Parameters.LastOrDefault()
                ?.Type,
            IPropertySymbol { IsPartialDefinition: true } property when port.Has("Outport") => property.Type,
            _ => null,
        };

        // Outport<T> and ReadOnlySpan<T> are ref structs, and their payload is T.
        return declared is INamedTypeSymbol { IsRefLikeType: true, Arity: > 0 } wrapper
            ? wrapper.TypeArguments[0]
            : declared;
    }

    /// <summary>The first reason why a value of a type can change, or null if none is found.</summary>
    private static string? WhyMutable(ITypeSymbol type, HashSet<ITypeSymbol> seen)
    {
        if (type.IsUnmanagedType || IsMarkedImmutable(type))
        {
            return null;
        }

        if (!seen.Add(type))
        {
            return null;
        }

        if (IsKnownMutable(type))
        {
            return $"{type.ToDisplayString(SymbolDisplayFormat.MinimallyQualifiedFormat)} is not immutable";
        }

        if (type is not INamedTypeSymbol named)
        {
            return null;
        }

        // Any other type of .NET's own, such as a tuple or an immutable array, is as immutable as what it holds.
        IEnumerable<string?> reasons = type.IsIn("System")
            ? named.TypeArguments.Select(argument => WhyMutable(argument, seen))
            : InstanceFields(named).Select(field => WhyFieldIsMutable(named, field, seen));
        return reasons.FirstOrDefault(why => why is not null);
    }

    private static string? WhyFieldIsMutable(INamedTypeSymbol owner, IFieldSymbol field, HashSet<ITypeSymbol> seen)
    {
        // A struct is copied when it is sent, so its own fields may be settable.
        bool isSetOnce = field.IsReadOnly || field.AssociatedSymbol is IPropertySymbol { SetMethod.IsInitOnly: true };
        if (owner.IsReferenceType && !isSetOnce)
        {
            return $"{owner.Name}.{field.AssociatedSymbol?.Name ?? field.Name} can be set";
        }

        return WhyMutable(field.Type, seen);
    }

    private static bool IsKnownMutable(ITypeSymbol type)
    {
        bool isCollection = type.IsIn("System.Collections") || type.DerivesFrom("StateCollection");
        if (isCollection && type.IsReferenceType && !type.IsImmutableCollection())
        {
            return true;
        }

        return type.TypeKind is TypeKind.Array or TypeKind.Delegate
            || type.SpecialType == SpecialType.System_Object
            || type.ToDisplayString() == "System.Text.StringBuilder";
    }

    /// <summary>The fields to check: a type's own and inherited ones, or none if a base class is [Immutable].</summary>
    private static List<IFieldSymbol> InstanceFields(INamedTypeSymbol type)
    {
        List<IFieldSymbol> fields = [];
        for (INamedTypeSymbol? level = type; level is not null; level = level.BaseType)
        {
            if (IsMarkedImmutable(level))
            {
                return [];
            }

            fields.AddRange(level.GetMembers().OfType<IFieldSymbol>().Where(field => !field.IsStatic));
        }

        return fields;
    }

    private static bool IsMarkedImmutable(ITypeSymbol type) => type.Has("Immutable");
}
