using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>Reports async code that is no process, and processes that would never run.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class ProcessAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
    [Rules.Tasks, Rules.AsyncVoid, Rules.NeverStarted];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSymbolAction(
            method => CheckMethod((IMethodSymbol)method.Symbol, method.ReportDiagnostic),
            SymbolKind.Method
        );
        context.RegisterOperationAction(
            function =>
                CheckMethod(
                    (function.Operation as IAnonymousFunctionOperation)?.Symbol
                        ?? ((ILocalFunctionOperation)function.Operation).Symbol,
                    function.ReportDiagnostic
                ),
            OperationKind.AnonymousFunction,
            OperationKind.LocalFunction
        );
        context.RegisterOperationAction(CheckAwait, OperationKind.Await);
        context.RegisterOperationAction(CheckStatement, OperationKind.ExpressionStatement);
        context.RegisterOperationBlockAction(CheckLocals);
    }

    /// <summary>A conservative component may do real I/O, and so may use tasks for that.</summary>
    private static void CheckMethod(IMethodSymbol method, Action<Diagnostic> report)
    {
        INamedTypeSymbol type = method.ContainingType;
        if (!method.IsAsync || method.ReturnType.IsProcess() || !type.IsComponent() || type.IsConservative())
        {
            return;
        }

        string name = method.Name.Length == 0 ? "This lambda" : $"'{method.Name}'";
        string kind = method.ReturnsVoid ? "async void" : $"an async {method.ReturnType.Name}";
        report(
            Diagnostic.Create(
                method.ReturnsVoid ? Rules.AsyncVoid : Rules.Tasks,
                method.Locations[0],
                $"{name} is {kind}, which cannot be rolled back or saved. Let it return Process or Process<T>"
            )
        );
    }

    private static void CheckAwait(OperationAnalysisContext context)
    {
        IOperation awaited = ((IAwaitOperation)context.Operation).Operation;
        bool isWaitable = awaited.Type.IsOfProcesses("Waitable");
        if (awaited.Type is null or IErrorTypeSymbol || MethodAround(context) is not { } method)
        {
            return;
        }

        // Other rules report a component's own async methods, and the ways to wait in real time.
        string? message = (method.ReturnType.IsProcess(), isWaitable) switch
        {
            (true, false) when awaited is not IInvocationOperation { TargetMethod.Name: "Delay" or "Yield" } =>
                $"A process cannot await a {awaited.Type.Name}. It can await a Wait, a request or another process",
            (false, true) when !method.ContainingType.IsComponent() =>
                "Only a process can await this. Let the method return Process or Process<T>",
            _ => null,
        };
        if (message is not null)
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Tasks, awaited.Syntax.GetLocation(), message));
        }
    }

    private static IMethodSymbol? MethodAround(OperationAnalysisContext context)
    {
        for (IOperation? outer = context.Operation; outer is not null; outer = outer.Parent)
        {
            switch (outer)
            {
                case IAnonymousFunctionOperation lambda:
                    return lambda.Symbol;
                case ILocalFunctionOperation local:
                    return local.Symbol;
            }
        }

        return context.ContainingSymbol as IMethodSymbol;
    }

    private static void CheckStatement(OperationAnalysisContext context)
    {
        IOperation value = ((IExpressionStatementOperation)context.Operation).Operation switch
        {
            ISimpleAssignmentOperation { Target: IDiscardOperation } discard => discard.Value,
            IConditionalAccessOperation conditional => conditional.WhenNotNull,
            var other => other,
        };
        ReportIfUnstarted(value, context.ReportDiagnostic);
    }

    /// <summary>Finds the variables that get a process or a request, and are never used.</summary>
    private static void CheckLocals(OperationBlockAnalysisContext context)
    {
        IEnumerable<IOperation> all = context.OperationBlocks.SelectMany(block => block.Descendants());
        foreach (IVariableDeclaratorOperation variable in all.OfType<IVariableDeclaratorOperation>())
        {
            if (
                variable.Symbol.Type.IsOfProcesses("Waitable")
                && variable.Initializer is { Value: var value }
                && !all.OfType<ILocalReferenceOperation>()
                    .Any(use => SymbolEqualityComparer.Default.Equals(use.Local, variable.Symbol))
            )
            {
                ReportIfUnstarted(value, context.ReportDiagnostic);
            }
        }
    }

    private static void ReportIfUnstarted(IOperation value, Action<Diagnostic> report)
    {
        if (
            value is IInvocationOperation { TargetMethod: var method }
            && value.Type.IsOfProcesses("Waitable")
            && method.OriginalDefinition.ReturnType is not ITypeParameterSymbol
            && (
                method.IsAsync
                || method.DeclaringSyntaxReferences.IsEmpty
                || method.Name.StartsWith("Wait", StringComparison.Ordinal)
            )
            && method.Name is not ("TryAcquire" or "Ask")
        )
        {
            report(
                Diagnostic.Create(
                    Rules.NeverStarted,
                    value.Syntax.GetLocation(),
                    $"'{method.Name}' does nothing until it is awaited. Await it, or give it to Spawn"
                )
            );
        }
    }
}
