using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>
/// Finds the parameters of a primary constructor that never change. The compiler makes every captured parameter a
/// mutable field, so the kernel would otherwise save them all as state.
/// </summary>
internal static class ConstructorParameters
{
    public static IEnumerable<string> FindFixed(INamedTypeSymbol type)
    {
        SyntaxNode[] parts = [.. type.DeclaringSyntaxReferences.Select(part => part.GetSyntax())];
        IMethodSymbol? primary = type.InstanceConstructors.FirstOrDefault(IsPrimary);
        foreach (IParameterSymbol parameter in primary?.Parameters ?? [])
        {
            // Uses are matched by name alone. A false match only means that the parameter is saved.
            IEnumerable<IdentifierNameSyntax> uses = parts
                .SelectMany(part => part.DescendantNodes())
                .OfType<IdentifierNameSyntax>()
                .Where(use => use.Identifier.ValueText == parameter.Name);
            if (!MayBeMutableStruct(parameter.Type) && !uses.Any(use => IsWritten(use, parameter.Type)))
            {
                yield return parameter.Name;
            }
        }
    }

    private static bool IsPrimary(IMethodSymbol constructor) =>
        constructor.DeclaringSyntaxReferences.Any(reference => reference.GetSyntax() is TypeDeclarationSyntax);

    /// <summary>Whether a call on a variable of this type could change the variable, with no assignment.</summary>
    private static bool MayBeMutableStruct(ITypeSymbol type)
    {
        bool isPrimitive = type.SpecialType is >= SpecialType.System_Boolean and <= SpecialType.System_Double;
        return !(isPrimitive || type.IsReferenceType || type.IsReadOnly || type.TypeKind == TypeKind.Enum);
    }

    private static bool IsWritten(SyntaxNode use, ITypeSymbol type)
    {
        while (IsWrapper(use.Parent))
        {
            use = use.Parent!;
        }

        return use.Parent switch
        {
            AssignmentExpressionSyntax assignment => assignment.Left == use,
            ArgumentSyntax argument => !argument.RefKindKeyword.IsKind(SyntaxKind.None),
            RefExpressionSyntax => true,

            // A member that the type does not have is an extension member, which may take a struct by reference.
            MemberAccessExpressionSyntax access => type.IsValueType
                && access.Expression == use
                && type.GetMembers(access.Name.Identifier.ValueText).IsEmpty,
            { } parent => parent.Kind()
                is SyntaxKind.PreIncrementExpression
                    or SyntaxKind.PreDecrementExpression
                    or SyntaxKind.PostIncrementExpression
                    or SyntaxKind.PostDecrementExpression
                    or SyntaxKind.AddressOfExpression,
            _ => false,
        };
    }

    /// <summary>Whether a write to this node is a write to what it contains, as in <c>(a, b) = pair</c>.</summary>
    private static bool IsWrapper(SyntaxNode? node) =>
        node
            is ParenthesizedExpressionSyntax
                or ArgumentSyntax { Parent: TupleExpressionSyntax }
                or TupleExpressionSyntax
                or PostfixUnaryExpressionSyntax { RawKind: (int)SyntaxKind.SuppressNullableWarningExpression };
}
