using Microsoft.CodeAnalysis;

namespace Warpline.Generators;

/// <summary>Questions about symbols that the generator and the analyzers share.</summary>
internal static class Symbols
{
    private static readonly SymbolDisplayFormat Qualified =
        SymbolDisplayFormat.FullyQualifiedFormat.AddMiscellaneousOptions(
            SymbolDisplayMiscellaneousOptions.IncludeNullableReferenceTypeModifier
        );

    public static bool IsWarpline(this ISymbol? symbol, string name) =>
        symbol?.Name == name
        && symbol.ContainingNamespace is { Name: "Warpline", ContainingNamespace.IsGlobalNamespace: true };

    public static bool IsComponent(this INamedTypeSymbol? type) => type.DerivesFrom("Component");

    public static bool DerivesFrom(this ITypeSymbol? type, string name) =>
        type?.BaseType is { } parent && (parent.IsWarpline(name) || parent.DerivesFrom(name));

    /// <summary>Whether a type is in a namespace, or in one below it.</summary>
    public static bool IsIn(this ITypeSymbol type, string space) =>
        $"{type.ContainingNamespace}.".StartsWith(space + ".", StringComparison.Ordinal);

    public static bool IsFrozen(this ITypeSymbol type) =>
        type.IsIn("System.Collections.Immutable") || type.IsIn("System.Collections.Frozen");

    public static AttributeData? Attribute(this ISymbol symbol, string name) =>
        symbol.GetAttributes().FirstOrDefault(attribute => attribute.AttributeClass.IsWarpline(name + "Attribute"));

    public static T? Named<T>(this AttributeData attribute, string name) =>
        attribute.NamedArguments.FirstOrDefault(argument => argument.Key == name).Value.Value is T value
            ? value
            : default;

    /// <summary>The type as source code that compiles anywhere.</summary>
    public static string Code(this ITypeSymbol type) => type.ToDisplayString(Qualified);

    /// <summary>The type and those that contain it, outermost first.</summary>
    public static IEnumerable<INamedTypeSymbol> Nesting(this INamedTypeSymbol type) =>
        (type.ContainingType?.Nesting() ?? []).Append(type);

    public static bool IsPublic(this ITypeSymbol type) =>
        type switch
        {
            INamedTypeSymbol named => named
                .Nesting()
                .All(t => t.DeclaredAccessibility == Accessibility.Public && t.TypeArguments.All(IsPublic)),
            IArrayTypeSymbol array => array.ElementType.IsPublic(),
            _ => true,
        };
}
