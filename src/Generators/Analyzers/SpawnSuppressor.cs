using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Warpline.Generators.Analyzers;

/// <summary>
/// The compiler warns of any awaitable that an async method drops. <c>Spawn</c> returns its process for those who want
/// it, and is the very way to go on without waiting.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class SpawnSuppressor : DiagnosticSuppressor
{
    private static readonly SuppressionDescriptor Spawned = new(
        "WLS001",
        "CS4014",
        "A spawned process runs by itself."
    );

    /// <inheritdoc/>
    public override ImmutableArray<SuppressionDescriptor> SupportedSuppressions { get; } = [Spawned];

    /// <inheritdoc/>
    public override void ReportSuppressions(SuppressionAnalysisContext context)
    {
        foreach (Diagnostic warning in context.ReportedDiagnostics)
        {
            if (
                warning.Location.SourceTree is { } tree
                && tree.GetRoot(context.CancellationToken)
                    .FindNode(warning.Location.SourceSpan, getInnermostNodeForTie: true)
                    is InvocationExpressionSyntax call
                && context.GetSemanticModel(tree).GetSymbolInfo(call, context.CancellationToken).Symbol
                    is IMethodSymbol { Name: "Spawn" } method
                && method.ReturnType.IsOfProcesses("Waitable")
            )
            {
                context.ReportSuppression(Suppression.Create(Spawned, warning));
            }
        }
    }
}
