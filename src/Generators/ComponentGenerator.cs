using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>
/// Writes each component's dispatch, port and timer members, declarations and typed wiring properties.
/// </summary>
[Generator]
public sealed class ComponentGenerator : IIncrementalGenerator
{
    /// <inheritdoc/>
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        IncrementalValuesProvider<Generated> components = context
            .SyntaxProvider.CreateSyntaxProvider(static (node, _) => node is ClassDeclarationSyntax, Generate)
            .Where(static generated => generated is not null)!;

        context.RegisterSourceOutput(components, static (output, generated) =>
        {
            foreach (Diagnostic diagnostic in generated.Diagnostics)
            {
                output.ReportDiagnostic(diagnostic);
            }

            if (generated.Source is not null)
            {
                output.AddSource(generated.File, generated.Source);
            }
        });
    }

    private static Generated? Generate(GeneratorSyntaxContext context, CancellationToken cancellation)
    {
        // A class in several parts is generated once, for its first.
        if (
            context.SemanticModel.GetDeclaredSymbol(context.Node, cancellation) is not INamedTypeSymbol type
            || type.DeclaringSyntaxReferences[0].GetSyntax(cancellation) != context.Node
        )
        {
            return null;
        }

        ComponentClass? component = ComponentReader.Read(
            type,
            context.SemanticModel.Compilation,
            out List<Diagnostic> diagnostics
        );
        if (component is null && diagnostics.Count == 0)
        {
            return null;
        }

        string file = type.ToDisplayString().Replace('<', '[').Replace('>', ']').Replace("@", "") + ".g.cs";
        return new Generated(file, component is null ? null : ComponentWriter.Write(component), diagnostics);
    }

    private sealed class Generated(string file, string? source, List<Diagnostic> diagnostics)
    {
        public string File => file;

        public string? Source => source;

        public List<Diagnostic> Diagnostics => diagnostics;
    }
}
