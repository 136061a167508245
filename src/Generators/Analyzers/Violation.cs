using Microsoft.CodeAnalysis;

namespace Warpline.Generators.Analyzers;

/// <summary>The kinds of code to which a rule can apply.</summary>
[Flags]
internal enum CodeKinds
{
    None = 0,

    /// <summary>A model's description, which every node builds for itself.</summary>
    Model = 1,

    /// <summary>Any code of a component.</summary>
    Component = 2,

    /// <summary>Code that may run for an event that is later undone.</summary>
    Speculative = 4,
}

/// <summary>An operation that breaks a rule, if it is reached from code of a kind to which that rule applies.</summary>
internal sealed class Violation(DiagnosticDescriptor rule, CodeKinds forbiddenIn, IOperation at, string message)
{
    public Diagnostic Diagnostic { get; } = Diagnostic.Create(rule, at.Syntax.GetLocation(), message);

    public bool IsForbiddenIn(ISymbol member) => (KindsOf(member) & forbiddenIn) != 0;

    /// <summary>What kinds of code a member is by its own declaration, whatever calls it.</summary>
    public static CodeKinds KindsOf(ISymbol member)
    {
        // GetHashCode only serves hash tables, unless other code calls it.
        if (member.Name == nameof(GetHashCode))
        {
            return CodeKinds.None;
        }

        INamedTypeSymbol? type = member.ContainingType;
        if (member is IMethodSymbol { ReturnType: var returned } && returned.IsProcess() && !type.IsConservative())
        {
            return CodeKinds.Component | CodeKinds.Speculative;
        }

        if (type.DerivesFrom("Composite"))
        {
            return CodeKinds.Model;
        }

        // An autonomous component wraps another simulator, which has its own random numbers and may write files.
        if (!type.IsComponent() || type.DerivesFrom("AutonomousComponent"))
        {
            return CodeKinds.None;
        }

        bool isSpeculative = MayHandleEvents(member) && !type.IsConservative();
        return isSpeculative ? CodeKinds.Component | CodeKinds.Speculative : CodeKinds.Component;
    }

    private static bool MayHandleEvents(ISymbol member)
    {
        if (member is not IMethodSymbol method)
        {
            return false;
        }

        bool isConstructor = method.MethodKind is MethodKind.Constructor or MethodKind.StaticConstructor;
        if (isConstructor || method is { Name: "Start", IsOverride: true } || method.Has("AtEnd"))
        {
            return false;
        }

        // A private method with none of Warpline's attributes runs only if it is called, which the call graph shows.
        return method.DeclaredAccessibility != Accessibility.Private
            || method.GetAttributes().Any(attribute => attribute.AttributeClass?.IsIn("Warpline") == true);
    }
}
