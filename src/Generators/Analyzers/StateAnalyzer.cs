using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Reports fields and payloads that cannot be saved. It reports only what is certain from the declared types. Before
/// the first event, the kernel looks at the objects too.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class StateAnalyzer : DiagnosticAnalyzer
{
    /// <summary>A generic type can refer to ever larger instances of itself.</summary>
    private const int MaxTypes = 1000;

    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = [Rules.Unsaveable];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSymbolAction(Analyze, SymbolKind.NamedType);
    }

    private static void Analyze(SymbolAnalysisContext context)
    {
        var component = (INamedTypeSymbol)context.Symbol;
        if (!component.IsComponent())
        {
            return;
        }

        foreach (ISymbol member in component.GetMembers())
        {
            if (FindProblem(member, component) is { } message)
            {
                ISymbol written = (member as IFieldSymbol)?.AssociatedSymbol ?? member;
                context.ReportDiagnostic(
                    Diagnostic.Create(Rules.Unsaveable, written.Locations.FirstOrDefault(), message)
                );
            }
        }
    }

    private static string? FindProblem(ISymbol member, INamedTypeSymbol component)
    {
        var seen = new HashSet<ITypeSymbol>(SymbolEqualityComparer.Default);
        if (PayloadOf(member) is { } payload)
        {
            return Why(payload, payload.Name, owner: null, seen) is { } why
                ? $"The payload of '{member.Name}' cannot be sent: {why}. Send plain data instead"
                : null;
        }

        if (member is not IFieldSymbol { IsStatic: false } field || IsConstant(field) || component.IsConservative())
        {
            return null;
        }

        return Why(field.Type, $"{component.Name}.{NameOf(field)}", component, seen) is { } reason
            ? $"A rollback cannot restore this field: {reason}. "
                + $"Mark it [Constant] if nothing in it changes, or mark the component [Conservative]"
            : null;
    }

    private static bool IsConstant(IFieldSymbol field) =>
        field.Has("Constant") || field.AssociatedSymbol?.Has("Constant") == true;

    private static string NameOf(IFieldSymbol field) => field.AssociatedSymbol?.Name ?? field.Name;

    /// <summary>The payload of an inport or outport. It is null for any other member.</summary>
    private static ITypeSymbol? PayloadOf(ISymbol port)
    {
        ITypeSymbol? declared = port switch
        {
            IMethodSymbol method when port.Has("Inport") => method.Parameters.LastOrDefault()?.Type,
            IPropertySymbol { IsPartialDefinition: true } property when port.Has("Outport") => property.Type,
            _ => null,
        };

        // Outport<T> and ReadOnlySpan<T> are ref structs, and their payload is T.
        return declared is INamedTypeSymbol { IsRefLikeType: true, Arity: > 0 } wrapper
            ? wrapper.TypeArguments[0]
            : declared;
    }

    /// <summary>
    /// The first reason why a value of a type cannot be saved, with the path to it; or null if none is found.
    /// </summary>
    private static string? Why(ITypeSymbol type, string path, INamedTypeSymbol? owner, HashSet<ITypeSymbol> seen)
    {
        if (
            !seen.Add(type)
            || seen.Count > MaxTypes
            || type.TypeKind is TypeKind.Delegate or TypeKind.Enum
            || type.Has("Immutable")
        )
        {
            return null;
        }

        if (IsOutside(type))
        {
            return $"{path} holds a {type.ToDisplayString(SymbolDisplayFormat.MinimallyQualifiedFormat)}, which "
                + $"stands for something outside the simulation";
        }

        if (type.DerivesFrom("Component") || type.IsWarpline("Component"))
        {
            return IsOrExtends(owner, type)
                ? null
                : $"{path} refers to a component, which can be reached only through ports";
        }

        if (type is IArrayTypeSymbol array)
        {
            return Why(array.ElementType, path, owner, seen);
        }

        if (type is not INamedTypeSymbol named)
        {
            return null;
        }

        // A compiler does not show the private fields of another assembly's types. A collection holds its type
        // arguments.
        IEnumerable<string?> reasons = named.DeclaringSyntaxReferences.IsEmpty
            ? named.TypeArguments.Select(argument => Why(argument, path, owner, seen))
            : InstanceFields(named).Select(field => Why(field.Type, $"{path}.{NameOf(field)}", owner, seen));
        return reasons.FirstOrDefault(reason => reason is not null);
    }

    private static bool IsOutside(ITypeSymbol type)
    {
        if (
            type.TypeKind is TypeKind.Pointer or TypeKind.FunctionPointer
            || type.SpecialType is SpecialType.System_IntPtr or SpecialType.System_UIntPtr
        )
        {
            return true;
        }

        if (type.TypeKind != TypeKind.Class || !type.IsIn("System"))
        {
            return false;
        }

        return type.Name == "Thread"
            || (
                Implements(type, SpecialType.System_IDisposable)
                && !Implements(type, SpecialType.System_Collections_IEnumerator)
            );
    }

    private static bool Implements(ITypeSymbol type, SpecialType face) =>
        type.AllInterfaces.Any(one => one.SpecialType == face);

    private static bool IsOrExtends(INamedTypeSymbol? type, ITypeSymbol other) =>
        type is not null && (SymbolEqualityComparer.Default.Equals(type, other) || IsOrExtends(type.BaseType, other));

    private static IEnumerable<IFieldSymbol> InstanceFields(INamedTypeSymbol? type) =>
        type is null
            ? []
            : InstanceFields(type.BaseType)
                .Concat(type.GetMembers().OfType<IFieldSymbol>().Where(field => !field.IsStatic));
}
