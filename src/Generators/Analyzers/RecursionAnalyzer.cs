using System.Collections.Concurrent;
using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Reports a component's methods that call themselves with no check of the stack. A speculative event can meet a state
/// that no committed run has, where the recursion never ends. .NET cannot catch a stack overflow, so that would end the
/// process.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class RecursionAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = [Rules.Recursion];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterSymbolStartAction(
            start =>
            {
                var type = (INamedTypeSymbol)start.Symbol;
                if (!type.IsComponent() || type.IsConservative())
                {
                    return;
                }

                ConcurrentBag<Call> calls = [];
                start.RegisterOperationAction(
                    use => calls.Add(CallOf((IInvocationOperation)use.Operation, use.ContainingSymbol)),
                    OperationKind.Invocation
                );
                start.RegisterSymbolEndAction(end => Report(end, [.. calls]));
            },
            SymbolKind.NamedType
        );
    }

    private static Call CallOf(IInvocationOperation call, ISymbol member)
    {
        IOperation? outer = call.Parent;
        while (outer is not (null or ILocalFunctionOperation))
        {
            outer = outer.Parent;
        }

        return new Call(
            (outer as ILocalFunctionOperation)?.Symbol ?? member,
            call.TargetMethod.OriginalDefinition,
            call.Syntax.GetLocation()
        );
    }

    private static void Report(SymbolAnalysisContext context, Call[] calls)
    {
        ILookup<ISymbol, Call> byCaller = calls.ToLookup(call => call.Caller, SymbolEqualityComparer.Default);
        IEnumerable<ISymbol> handlers = byCaller
            .Select(made => made.Key)
            .Where(member => Violation.KindsOf(member).HasFlag(CodeKinds.Speculative));
        HashSet<ISymbol> speculative = Reached(handlers, byCaller);
        ILookup<ISymbol, Call> unchecks = calls
            .Where(call => !byCaller[call.Caller].Any(ChecksStack))
            .ToLookup(call => call.Caller, SymbolEqualityComparer.Default);
        foreach (IGrouping<ISymbol, Call> made in unchecks.Where(made => speculative.Contains(made.Key)))
        {
            Call? recursive = made.OrderBy(call => call.At.SourceSpan.Start)
                .FirstOrDefault(call => Reached([call.Callee], unchecks).Contains(made.Key));
            if (recursive is null)
            {
                continue;
            }

            context.ReportDiagnostic(
                Diagnostic.Create(
                    Rules.Recursion,
                    recursive.At,
                    $"'{made.Key.Name}' calls itself. In a speculative state it may never return, and a "
                        + $"stack overflow ends the process. Call RuntimeHelpers.EnsureSufficientExecutionStack() "
                        + $"at its start, or use a loop"
                )
            );
        }
    }

    private static bool ChecksStack(Call call) =>
        call.Callee.Name is "EnsureSufficientExecutionStack" or "TryEnsureSufficientExecutionStack";

    /// <summary>Some methods, and all that they call directly or through others.</summary>
    private static HashSet<ISymbol> Reached(IEnumerable<ISymbol> first, ILookup<ISymbol, Call> byCaller)
    {
        var reached = new HashSet<ISymbol>(first, SymbolEqualityComparer.Default);
        Stack<ISymbol> unvisited = new(reached);
        while (unvisited.Count > 0)
        {
            foreach (Call call in byCaller[unvisited.Pop()].Where(call => reached.Add(call.Callee)))
            {
                unvisited.Push(call.Callee);
            }
        }

        return reached;
    }

    private sealed class Call(ISymbol caller, ISymbol callee, Location at)
    {
        public ISymbol Caller => caller;

        public ISymbol Callee => callee;

        public Location At => at;
    }
}
