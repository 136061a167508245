using System.Collections.Concurrent;
using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// Flags what breaks replay in components and models as it is typed, and in the project's other code that they call
/// once the whole project has been seen.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class ReplayAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } =
    [Rules.MutableStatic, Rules.WallClock, Rules.Unrepeatable, Rules.InputOutput, Rules.PlatformMath];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterCompilationStartAction(start =>
        {
            var graph = new CallGraph();
            start.RegisterOperationAction(
                graph.Add,
                OperationKind.Invocation,
                OperationKind.ObjectCreation,
                OperationKind.FieldReference,
                OperationKind.PropertyReference,
                OperationKind.MethodReference
            );
            start.RegisterCompilationEndAction(graph.ReportReached);
        });
    }

    /// <summary>What a member is in its own right, whoever calls it.</summary>
    private static Places PlacesOf(ISymbol member)
    {
        INamedTypeSymbol? type = member.ContainingType;
        if (type.DerivesFrom("Composite"))
        {
            return Places.Model;
        }

        // A wrapped simulator brings its own generator, and may well write files.
        if (!type.IsComponent() || type.DerivesFrom("AutonomousComponent"))
        {
            return Places.None;
        }

        // A private method with no mark is speculative only if such a method calls it.
        bool speculative =
            member
                is IMethodSymbol { MethodKind: not (MethodKind.Constructor or MethodKind.StaticConstructor) }
                    and not { Name: "Start", IsOverride: true }
            && (
                member.DeclaredAccessibility != Accessibility.Private
                || member.GetAttributes().Any(attribute => attribute.AttributeClass?.IsIn("Warpline") == true)
            );
        return Places.Component | (speculative && !IsConservative(type) ? Places.Speculation : Places.None);
    }

    private static bool IsConservative(INamedTypeSymbol? type) =>
        type is not null && (type.Attribute("Conservative") is not null || IsConservative(type.BaseType));

    private sealed class CallGraph
    {
        private readonly ConcurrentBag<(ISymbol Caller, ISymbol Callee)> calls = [];
        private readonly ConcurrentBag<(ISymbol Member, Hazard Hazard)> suspects = [];

        public void Add(OperationAnalysisContext context)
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

            // A hash code that only serves a hash table does no harm, and a static's first value is no change.
            if (caller is { Name: nameof(GetHashCode) } or IMethodSymbol { MethodKind: MethodKind.StaticConstructor })
            {
                return;
            }

            if (!used.DeclaringSyntaxReferences.IsEmpty)
            {
                foreach (
                    ISymbol? callee in used is IPropertySymbol property
                        ? [property.GetMethod, property.SetMethod]
                        : new ISymbol?[] { used }
                )
                {
                    if (callee is not null)
                    {
                        calls.Add((caller, callee.OriginalDefinition));
                    }
                }
            }

            if (Hazards.Find(context.Operation, used) is not { } hazard)
            {
                return;
            }

            if ((PlacesOf(caller) & hazard.Where) != 0)
            {
                context.ReportDiagnostic(hazard.Diagnostic);
            }
            else
            {
                suspects.Add((caller, hazard));
            }
        }

        public void ReportReached(CompilationAnalysisContext context)
        {
            ILookup<ISymbol, ISymbol> callers = calls.ToLookup(
                call => call.Callee,
                call => call.Caller,
                SymbolEqualityComparer.Default
            );
            foreach ((ISymbol member, Hazard hazard) in suspects)
            {
                var seen = new HashSet<ISymbol>(SymbolEqualityComparer.Default) { member };
                Stack<ISymbol> open = new([member]);
                while (open.Count > 0 && (PlacesOf(open.Peek()) & hazard.Where) == 0)
                {
                    foreach (ISymbol caller in callers[open.Pop()].Where(seen.Add))
                    {
                        open.Push(caller);
                    }
                }

                if (open.Count > 0)
                {
                    context.ReportDiagnostic(hazard.Diagnostic);
                }
            }
        }
    }
}
