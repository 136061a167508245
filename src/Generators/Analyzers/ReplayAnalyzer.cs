using System.Collections.Concurrent;
using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Reports code that would not do the same if an event ran again, or ran on another node. <see cref="ReplayRules"/>
/// says which code that is.
/// </summary>
/// <remarks>
/// A violation in a component or a model is reported at once, so that an editor shows it as it is typed. One in the
/// project's other code is reported at the end of the compilation, and only if a component or a model can reach it.
/// </remarks>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class ReplayAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
    [
        Rules.MutableStatic,
        Rules.WallClock,
        Rules.Unrepeatable,
        Rules.InputOutput,
        Rules.PlatformMath,
        Rules.HashOrder,
        Rules.Tasks,
    ];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterCompilationStartAction(start =>
        {
            var graph = new CallGraph();
            start.RegisterOperationAction(
                graph.AnalyzeUse,
                OperationKind.Invocation,
                OperationKind.ObjectCreation,
                OperationKind.FieldReference,
                OperationKind.PropertyReference,
                OperationKind.MethodReference
            );
            start.RegisterOperationAction(
                graph.AnalyzeValue,
                OperationKind.Invocation,
                OperationKind.FieldReference,
                OperationKind.PropertyReference,
                OperationKind.LocalReference,
                OperationKind.ParameterReference
            );
            start.RegisterCompilationEndAction(graph.ReportReachable);
        });
    }

    /// <summary>The calls within one compilation, and the violations that count only if a call leads to them.</summary>
    private sealed class CallGraph
    {
        private readonly ConcurrentBag<(ISymbol Caller, ISymbol Callee)> calls = [];
        private readonly ConcurrentBag<(ISymbol Member, Violation Violation)> deferred = [];

        public void AnalyzeUse(OperationAnalysisContext context)
        {
            ISymbol caller = context.ContainingSymbol;
            ISymbol? used = context.Operation switch
            {
                IInvocationOperation call => call.TargetMethod,
                IObjectCreationOperation creation => creation.Constructor,
                var other => ((IMemberReferenceOperation)other).Member,
            };
            if (used is null || context.Operation.Parent is INameOfOperation)
            {
                return;
            }

            // A static constructor only gives statics their first values.
            if (caller is IMethodSymbol { MethodKind: MethodKind.StaticConstructor })
            {
                return;
            }

            bool isInThisProject = !used.DeclaringSyntaxReferences.IsEmpty;
            if (isInThisProject)
            {
                AddCalls(caller, used);
            }

            Add(
                context,
                HashRules.FindHashCode(context.Operation, used) ?? ReplayRules.FindViolation(context.Operation, used)
            );
        }

        public void AnalyzeValue(OperationAnalysisContext context) =>
            Add(context, HashRules.FindHashOrder(context.Operation));

        private void Add(OperationAnalysisContext context, Violation? violation)
        {
            if (violation is null)
            {
                return;
            }

            ISymbol caller = context.ContainingSymbol;
            if (violation.IsForbiddenIn(caller))
            {
                context.ReportDiagnostic(violation.Diagnostic);
            }
            else
            {
                deferred.Add((caller, violation));
            }
        }

        public void ReportReachable(CompilationAnalysisContext context)
        {
            ILookup<ISymbol, ISymbol> callers = calls.ToLookup(
                call => call.Callee,
                call => call.Caller,
                SymbolEqualityComparer.Default
            );
            foreach ((ISymbol member, Violation violation) in deferred)
            {
                if (SelfAndCallers(member, callers).Any(violation.IsForbiddenIn))
                {
                    context.ReportDiagnostic(violation.Diagnostic);
                }
            }
        }

        /// <summary>A member, and every member that calls it directly or through others.</summary>
        private static IEnumerable<ISymbol> SelfAndCallers(ISymbol member, ILookup<ISymbol, ISymbol> callers)
        {
            var seen = new HashSet<ISymbol>(SymbolEqualityComparer.Default) { member };
            Stack<ISymbol> unvisited = new([member]);
            while (unvisited.Count > 0)
            {
                ISymbol next = unvisited.Pop();
                yield return next;
                foreach (ISymbol caller in callers[next])
                {
                    if (seen.Add(caller))
                    {
                        unvisited.Push(caller);
                    }
                }
            }
        }

        /// <summary>Records a use of a member. A use of a property counts as a call of both its accessors.</summary>
        private void AddCalls(ISymbol caller, ISymbol used)
        {
            ISymbol?[] callees = used is IPropertySymbol property ? [property.GetMethod, property.SetMethod] : [used];
            foreach (ISymbol callee in callees.OfType<ISymbol>())
            {
                calls.Add((caller, callee.OriginalDefinition));
            }
        }
    }
}
