using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>
/// Finds out whether a component has processes. No attribute says so, and a class without them must get no further
/// handler or field, since those would change its fingerprint and its checkpoints.
/// </summary>
internal static class ProcessUse
{
    /// <summary>A generic type can refer to ever larger instances of itself.</summary>
    private const int MaxTypes = 1000;

    /// <summary>Whether a class or one of its base classes has processes.</summary>
    public static bool IsIn(INamedTypeSymbol? type, Compilation compilation)
    {
        if (type is null || !type.IsComponent() || type.DerivesFrom("AutonomousComponent"))
        {
            return false;
        }

        if (type.DeclaringSyntaxReferences.IsEmpty)
        {
            return !type.GetMembers("__HasProcesses").IsEmpty || IsIn(type.BaseType, compilation);
        }

        var seen = new HashSet<ITypeSymbol>(SymbolEqualityComparer.Default);
        return HasMemberThatReaches(type, seen) || CallsSpawn(type, compilation) || IsIn(type.BaseType, compilation);
    }

    private static bool HasMemberThatReaches(ITypeSymbol type, HashSet<ITypeSymbol> seen) =>
        type.GetMembers().SelectMany(TypesOf).Any(part => Reaches(part, seen));

    private static IEnumerable<ITypeSymbol> TypesOf(ISymbol member) =>
        member switch
        {
            IFieldSymbol field => [field.Type],
            IPropertySymbol property => [property.Type],
            IMethodSymbol method => [method.ReturnType, .. method.Parameters.Select(parameter => parameter.Type)],
            _ => [],
        };

    private static bool Reaches(ITypeSymbol type, HashSet<ITypeSymbol> seen)
    {
        if (!seen.Add(type) || seen.Count > MaxTypes || type.DerivesFrom("Component"))
        {
            return false;
        }

        if (type is IArrayTypeSymbol array)
        {
            return Reaches(array.ElementType, seen);
        }

        if (type is not INamedTypeSymbol named)
        {
            return false;
        }

        // A request or a reply is only a message, which a plain handler may answer or pass on.
        if (named.IsIn("Warpline.Processes"))
        {
            return named.IsReferenceType;
        }

        bool isLibrary = named.IsIn("System") || named.ContainingAssembly?.Name == "Warpline.Kernel";
        return named.TypeArguments.Any(argument => Reaches(argument, seen))
            || (!isLibrary && HasMemberThatReaches(named, seen))
            || (!isLibrary && named.BaseType is { } parent && Reaches(parent, seen));
    }

    /// <summary>Before anything is generated, the class's own <c>Spawn</c> is a name that stands for nothing.</summary>
    private static bool CallsSpawn(INamedTypeSymbol type, Compilation compilation) =>
        type
            .DeclaringSyntaxReferences.SelectMany(part => part.GetSyntax().DescendantNodes())
            .OfType<SimpleNameSyntax>()
            .Where(name => name.Identifier.ValueText == "Spawn")
            .Select(name => compilation.GetSemanticModel(name.SyntaxTree).GetSymbolInfo(name))
            .Select(found => found.Symbol ?? found.CandidateSymbols.FirstOrDefault())
            .Any(symbol => symbol is null || symbol.ContainingType.IsProcess());
}
