using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Reports an inport's handler that compares its message, or a part of it, by reference. From another node the message
/// is a copy, and from the same one it may be the very object that was sent, so the answer depends on placement.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class IdentityAnalyzer : DiagnosticAnalyzer
{
    /// <summary>The methods of collections that search for their argument.</summary>
    private static readonly HashSet<string> Searches =
    [
        "Contains",
        "ContainsKey",
        "ContainsValue",
        "GetValueOrDefault",
        "IndexOf",
        "LastIndexOf",
        "Remove",
        "TryGetValue",
    ];

    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = [Rules.TravelledIdentity];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterOperationAction(
            Analyze,
            OperationKind.Binary,
            OperationKind.Invocation,
            OperationKind.PropertyReference
        );
    }

    private static void Analyze(OperationAnalysisContext context)
    {
        if (context.ContainingSymbol is not IMethodSymbol { Parameters.Length: > 0 } handler || !handler.Has("Inport"))
        {
            return;
        }

        IOperation[] compared = [.. Compared(context.Operation).Select(WithoutConversions)];
        if (compared.Any(KeepsIdentity))
        {
            return;
        }

        IParameterSymbol message = handler.Parameters.Last();
        if (Array.Find(compared, value => ComesFrom(value, message)) is not { Type: { } type })
        {
            return;
        }

        bool isExplicit =
            context.Operation
            is IInvocationOperation { TargetMethod.Name: nameof(ReferenceEquals) }
                or IBinaryOperation { OperatorMethod: null };
        string? part =
            isExplicit
            && type.IsReferenceType
            && type.SpecialType != SpecialType.System_String
            && !HasStaticInstances(type)
                ? type.Name
                : ComparedByReference(type, type.Name, new HashSet<ITypeSymbol>(SymbolEqualityComparer.Default));
        if (part is null)
        {
            return;
        }

        context.ReportDiagnostic(
            Diagnostic.Create(
                Rules.TravelledIdentity,
                context.Operation.Syntax.GetLocation(),
                $"This compares {part} by reference, but a message may arrive as a copy of what was sent. "
                    + $"Compare an id, or give the type an Equals that compares its contents"
            )
        );
    }

    /// <summary>The values that an operation tests for equality, or looks for in a collection.</summary>
    private static IEnumerable<IOperation> Compared(IOperation operation) =>
        operation switch
        {
            IBinaryOperation { OperatorKind: BinaryOperatorKind.Equals or BinaryOperatorKind.NotEquals } test =>
            [
                test.LeftOperand,
                test.RightOperand,
            ],
            IInvocationOperation { TargetMethod.Name: nameof(Equals) or nameof(ReferenceEquals) } test => test
                .Arguments.Select(argument => argument.Value)
                .Append(test.Instance)
                .OfType<IOperation>(),
            IInvocationOperation call when IsSearch(call) => call
                .Arguments.Skip(call.TargetMethod.IsStatic ? 1 : 0)
                .Take(1)
                .Select(argument => argument.Value),
            IPropertyReferenceOperation { Property.IsIndexer: true } item
                when IsRead(item) && IsLibrary(item.Property) => item.Arguments.Select(argument => argument.Value),
            _ => [],
        };

    // Adding to a set is a search too, if its result is used.
    private static bool IsSearch(IInvocationOperation call)
    {
        bool isTestedAdd =
            call.TargetMethod is { Name: "Add" or "TryAdd", ReturnType.SpecialType: SpecialType.System_Boolean }
            && call.Parent is not IExpressionStatementOperation;
        return IsLibrary(call.TargetMethod) && (isTestedAdd || Searches.Contains(call.TargetMethod.Name));
    }

    private static bool IsLibrary(ISymbol member) =>
        member.DeclaringSyntaxReferences.IsEmpty
        && (member.ContainingType.IsIn("System") || member.ContainingType.IsIn("Warpline"));

    private static bool IsRead(IOperation item) =>
        item.Parent is not ISimpleAssignmentOperation assignment || assignment.Target != item;

    private static IOperation WithoutConversions(IOperation value) =>
        value is IConversionOperation conversion ? WithoutConversions(conversion.Operand) : value;

    private static bool KeepsIdentity(IOperation value) =>
        value.ConstantValue.HasValue
        || value is IDefaultValueOperation or IMemberReferenceOperation { Member.IsStatic: true };

    private static bool HasStaticInstances(ITypeSymbol type) =>
        type.GetMembers()
            .OfType<IFieldSymbol>()
            .Any(field => field.IsStatic && SymbolEqualityComparer.Default.Equals(field.Type, type))
        && !type.IsIn("System");

    /// <summary>
    /// Whether a value is the message, a member or item of it, or a variable that was declared from one of those.
    /// </summary>
    private static bool ComesFrom(IOperation? value, IParameterSymbol message) =>
        value switch
        {
            IParameterReferenceOperation use => SymbolEqualityComparer.Default.Equals(use.Parameter, message),
            IMemberReferenceOperation member => ComesFrom(member.Instance, message),
            IArrayElementReferenceOperation element => ComesFrom(element.ArrayReference, message),
            IConversionOperation conversion => ComesFrom(conversion.Operand, message),
            ILocalReferenceOperation use => ComesFrom(SourceOf(use), message),
            _ => false,
        };

    /// <summary>
    /// The value that a variable was declared with, or matched against, or enumerates. Null if there is none.
    /// </summary>
    private static IOperation? SourceOf(ILocalReferenceOperation use)
    {
        IOperation root = use;
        while (root.Parent is { } parent)
        {
            root = parent;
        }

        IOperation? declaration = root.Descendants()
            .FirstOrDefault(one =>
                SymbolEqualityComparer.Default.Equals(
                    use.Local,
                    (one as IVariableDeclaratorOperation)?.Symbol
                        ?? (one as IDeclarationPatternOperation)?.DeclaredSymbol
                )
            );
        for (IOperation? at = declaration; at is not null; at = at.Parent)
        {
            IOperation? source = at switch
            {
                IVariableDeclaratorOperation { Initializer: { } initializer } => initializer.Value,
                IForEachLoopOperation loop => loop.Collection,
                IIsPatternOperation test => test.Value,
                ISwitchOperation choice => choice.Value,
                ISwitchExpressionOperation choice => choice.Value,
                _ => null,
            };

            // Only a source that is written before the use counts, so the search ends.
            if (source is not null || at is IVariableDeclarationOperation)
            {
                return source?.Syntax.Span.End <= use.Syntax.SpanStart ? source : null;
            }
        }

        return null;
    }

    /// <summary>
    /// The path to the first part of a type that its default equality compares by reference, or null.
    /// </summary>
    private static string? ComparedByReference(ITypeSymbol type, string path, HashSet<ITypeSymbol> seen)
    {
        if (type is IArrayTypeSymbol || (type.Name == "ImmutableArray" && type.IsImmutableCollection()))
        {
            return path.Length > 0 ? path : "an array";
        }

        bool isUnknown =
            type.TypeKind is not (TypeKind.Class or TypeKind.Struct) || type.SpecialType != SpecialType.None;
        if (isUnknown || !seen.Add(type) || HasStaticInstances(type))
        {
            return null;
        }

        ITypeSymbol[] levels = [.. SelfAndBases(type)];
        if (!type.IsTupleType && levels.Any(HasOwnEquals))
        {
            return null;
        }

        if (type.IsReferenceType && !type.IsRecord)
        {
            return type.IsAbstract ? null : path;
        }

        return levels
            .SelectMany(level => level.GetMembers().OfType<IFieldSymbol>())
            .Where(field => !field.IsStatic)
            .Select(field =>
                ComparedByReference(field.Type, $"{path}.{field.AssociatedSymbol?.Name ?? field.Name}", seen)
            )
            .FirstOrDefault(part => part is not null);
    }

    private static bool HasOwnEquals(ITypeSymbol type) =>
        type.GetMembers(nameof(Equals)).Any(method => !method.IsImplicitlyDeclared && !method.IsStatic);

    private static IEnumerable<ITypeSymbol> SelfAndBases(ITypeSymbol type)
    {
        for (ITypeSymbol? level = type; level is { SpecialType: SpecialType.None }; level = level.BaseType)
        {
            yield return level;
        }
    }
}
