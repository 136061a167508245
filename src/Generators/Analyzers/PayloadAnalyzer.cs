using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Flags ports and timers whose payload can change after it is sent. It speaks only when it is sure; the kernel
/// judges subtypes and type arguments too, before a run starts.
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
        ITypeSymbol? payload = port switch
        {
            IMethodSymbol { Parameters.Length: > 0 } method
                when (port.Attribute("Inport") ?? port.Attribute("Timer")) is not null => method.Parameters.Last().Type,
            IPropertySymbol { IsPartialDefinition: true } property when port.Attribute("Outport") is not null =>
                property.Type,
            _ => null,
        };
        if (payload is INamedTypeSymbol { IsRefLikeType: true, Arity: > 0 } carrier)
        {
            payload = carrier.TypeArguments[0];
        }

        if (payload is null || WhyMutable(payload, new(SymbolEqualityComparer.Default)) is not { } why)
        {
            return;
        }

        context.ReportDiagnostic(
            Diagnostic.Create(
                Rules.MutablePayload,
                port.Locations[0],
                $"The payload of '{port.Name}' can change after it is sent: {why}. "
                    + $"Use a record with init-only properties, and ImmutableArray<T> for arrays"
            )
        );
    }

    private static string? WhyMutable(ITypeSymbol type, HashSet<ITypeSymbol> seen)
    {
        if (type.IsUnmanagedType || type.Attribute("Immutable") is not null || !seen.Add(type))
        {
            return null;
        }

        bool collection =
            type.IsReferenceType
            && (type.IsIn("System.Collections") || type.DerivesFrom("StateCollection"))
            && !type.IsFrozen();
        if (
            collection
            || type is { TypeKind: TypeKind.Array or TypeKind.Delegate } or { SpecialType: SpecialType.System_Object }
            || type.ToDisplayString() == "System.Text.StringBuilder"
        )
        {
            return $"{type.ToDisplayString(SymbolDisplayFormat.MinimallyQualifiedFormat)} is not immutable";
        }

        if (type is not INamedTypeSymbol named)
        {
            return null;
        }

        if (type.IsIn("System"))
        {
            return named
                .TypeArguments.Select(argument => WhyMutable(argument, seen))
                .FirstOrDefault(why => why is not null);
        }

        List<IFieldSymbol> fields = [];
        for (INamedTypeSymbol? level = named; level is not null; level = level.BaseType)
        {
            if (level.Attribute("Immutable") is not null)
            {
                return null;
            }

            fields.AddRange(level.GetMembers().OfType<IFieldSymbol>().Where(field => !field.IsStatic));
        }

        return fields
            .Select(field =>
                type.IsReferenceType
                && !field.IsReadOnly
                && field.AssociatedSymbol is not IPropertySymbol { SetMethod.IsInitOnly: true }
                    ? $"{type.Name}.{field.AssociatedSymbol?.Name ?? field.Name} can be set"
                    : WhyMutable(field.Type, seen)
            )
            .FirstOrDefault(why => why is not null);
    }
}
