using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>Questions about symbols that the generator and the analyzers share.</summary>
internal static class Symbols
{
    private static readonly SymbolDisplayFormat Qualified =
        SymbolDisplayFormat.FullyQualifiedFormat.AddMiscellaneousOptions(
            SymbolDisplayMiscellaneousOptions.IncludeNullableReferenceTypeModifier
        );

    /// <summary>Whether a symbol has this name in the namespace Warpline.</summary>
    public static bool IsWarpline(this ISymbol? symbol, string name) =>
        symbol?.Name == name
        && symbol.ContainingNamespace is { Name: "Warpline", ContainingNamespace.IsGlobalNamespace: true };

    public static bool IsComponent(this INamedTypeSymbol? type) => type.DerivesFrom("Component");

    /// <summary>Whether one of a type's base classes is Warpline's class of this name.</summary>
    public static bool DerivesFrom(this ITypeSymbol? type, string name) =>
        type?.BaseType is { } parent && (parent.IsWarpline(name) || parent.DerivesFrom(name));

    /// <summary>Whether a component's class, or a base class of it, says that it is never rolled back.</summary>
    public static bool IsConservative(this ITypeSymbol? type) =>
        type is not null
        && (type.Has("Conservative") || type.IsWarpline("AutonomousComponent") || type.BaseType.IsConservative());

    /// <summary>Whether a type is <c>Process</c> or <c>Process&lt;T&gt;</c>.</summary>
    public static bool IsProcess(this ITypeSymbol? type) => type.IsOfProcesses("Process");

    /// <summary>Whether a type is, or derives from, the one of this name in the namespace Warpline.Processes.</summary>
    public static bool IsOfProcesses(this ITypeSymbol? type, string name) =>
        type is not null
        && ((type.Name == name && type.IsIn("Warpline.Processes")) || type.BaseType.IsOfProcesses(name));

    /// <summary>Whether a type is in a namespace, or in one below it.</summary>
    public static bool IsIn(this ITypeSymbol type, string space) =>
        $"{type.ContainingNamespace}.".StartsWith(space + ".", StringComparison.Ordinal);

    public static bool IsImmutableCollection(this ITypeSymbol type) =>
        type.IsIn("System.Collections.Immutable") || type.IsIn("System.Collections.Frozen");

    /// <summary>Warpline's attribute of this name on a symbol, or null.</summary>
    public static AttributeData? Attribute(this ISymbol symbol, string name) =>
        symbol.GetAttributes().FirstOrDefault(attribute => attribute.AttributeClass.IsWarpline(name + "Attribute"));

    public static bool Has(this ISymbol symbol, string attribute) => symbol.Attribute(attribute) is not null;

    public static object? FirstArgument(this AttributeData attribute) =>
        attribute.ConstructorArguments.FirstOrDefault().Value;

    /// <summary>The value of a named argument, or the default if it is not given.</summary>
    public static T? Named<T>(this AttributeData attribute, string name)
    {
        TypedConstant given = attribute.NamedArguments.FirstOrDefault(argument => argument.Key == name).Value;
        return given.Value is T value ? value : default;
    }

    /// <summary>The type as source code that compiles anywhere.</summary>
    public static string Code(this ITypeSymbol type) => type.ToDisplayString(Qualified);

    /// <summary>The type and those that contain it, outermost first.</summary>
    public static IEnumerable<INamedTypeSymbol> Nesting(this INamedTypeSymbol type) =>
        (type.ContainingType?.Nesting() ?? []).Append(type);

    /// <summary>Whether a public member may have this type in its signature.</summary>
    public static bool IsPublic(this ITypeSymbol type) =>
        type switch
        {
            INamedTypeSymbol named => named
                .Nesting()
                .All(level => level.DeclaredAccessibility == Accessibility.Public && level.TypeArguments.All(IsPublic)),
            IArrayTypeSymbol array => array.ElementType.IsPublic(),
            _ => true,
        };
}
