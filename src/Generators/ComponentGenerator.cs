using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Generators;

/// <summary>
/// Writes each component's dispatch, port and timer members, declarations and typed wiring properties.
/// </summary>
/// <remarks>
/// <see cref="ComponentReader"/> checks a class and describes it as a <see cref="ComponentClass"/>, from which
/// <see cref="ComponentWriter"/> writes one source file. That code calls the kernel only through its public API, since
/// it is compiled into the user's assembly.
/// </remarks>
[Generator]
public sealed class ComponentGenerator : IIncrementalGenerator
{
    /// <inheritdoc/>
    public void Initialize(IncrementalGeneratorInitializationContext context)
    {
        IncrementalValuesProvider<Generated> components = context
            .SyntaxProvider.CreateSyntaxProvider(static (node, _) => node is ClassDeclarationSyntax, Generate)
            .Where(static generated => generated is not null)!;

        context.RegisterSourceOutput(components, AddToCompilation);
    }

    private static void AddToCompilation(SourceProductionContext output, Generated generated)
    {
        foreach (Diagnostic diagnostic in generated.Diagnostics)
        {
            output.ReportDiagnostic(diagnostic);
        }

        if (generated.Source is not null)
        {
            output.AddSource(generated.File, generated.Source);
        }
    }

    private static Generated? Generate(GeneratorSyntaxContext context, CancellationToken cancellation)
    {
        if (context.SemanticModel.GetDeclaredSymbol(context.Node, cancellation) is not INamedTypeSymbol type)
        {
            return null;
        }

        // A class that is declared in several parts is generated once, for the first of them.
        if (type.DeclaringSyntaxReferences[0].GetSyntax(cancellation) != context.Node)
        {
            return null;
        }

        Compilation compilation = context.SemanticModel.Compilation;
        ComponentClass? component = ComponentReader.Read(type, compilation, out List<Diagnostic> diagnostics);
        if (component is null && diagnostics.Count == 0)
        {
            return null;
        }

        string? source = component is null ? null : ComponentWriter.Write(component);
        return new Generated(FileNameOf(type), source, diagnostics);
    }

    /// <summary>The type's full name, without the characters that a generated file's name may not have.</summary>
    private static string FileNameOf(INamedTypeSymbol type) =>
        type.ToDisplayString().Replace('<', '[').Replace('>', ']').Replace("@", "") + ".g.cs";

    private sealed class Generated(string file, string? source, List<Diagnostic> diagnostics)
    {
        public string File => file;

        public string? Source => source;

        public List<Diagnostic> Diagnostics => diagnostics;
    }
}
