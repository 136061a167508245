using System.Collections.Concurrent;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Tests.Architecture;

/// <summary>One place where code uses a type or member.</summary>
/// <param name="File">The file that uses it, relative to the project.</param>
/// <param name="Node">Where.</param>
/// <param name="Symbol">What is used.</param>
/// <param name="DeclaredIn">The project's files that declare it; none if it is another project's.</param>
internal sealed record Use(string File, SyntaxNode Node, ISymbol Symbol, string[] DeclaredIn)
{
    public override string ToString() =>
        $"{File}:{Node.GetLocation().GetLineSpan().StartLinePosition.Line + 1} uses {Symbol}";
}

/// <summary>
/// A project's source, bound by the compiler, so that a test can see what each file really uses. Comments do not count.
/// </summary>
internal sealed class SourceProject
{
    private const string ImplicitUsings =
        "System System.Collections.Generic System.IO System.Linq System.Net.Http System.Threading "
        + "System.Threading.Tasks";

    /// <summary>Behind a handle, or the engine would search these as statics of each test's model.</summary>
    private static readonly System.Runtime.InteropServices.GCHandle<
        ConcurrentDictionary<string, Lazy<SourceProject>>
    > Known = new([]);

    public SourceProject(string assembly, IEnumerable<(string File, string Text)> sources)
    {
        var language = new CSharpParseOptions(LanguageVersion.CSharp14, preprocessorSymbols: ["DEBUG"]);
        SyntaxTree[] trees =
        [
            .. sources.Select(source => CSharpSyntaxTree.ParseText(source.Text, language, source.File)),
        ];
        SyntaxTree usings = CSharpSyntaxTree.ParseText(
            string.Concat(ImplicitUsings.Split(' ').Select(space => $"global using {space};")),
            language
        );
        var compilation = CSharpCompilation.Create(
            assembly,
            trees.Append(usings),
            ReferencesOf(assembly),
            new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true)
        );
        Files = [.. trees.Select(tree => tree.FilePath)];
        Uses = [.. trees.SelectMany(tree => UsesIn(compilation.GetSemanticModel(tree)))];
    }

    public string[] Files { get; }

    public Use[] Uses { get; }

    /// <summary>The project in a folder under src.</summary>
    public static SourceProject Of(string name) => Known.Target.GetOrAdd(name, _ => new(() => Read(name))).Value;

    /// <summary>The folder of a file, relative to its project. The project's own folder is ".".</summary>
    public static string FolderOf(string file) => file.Contains('/') ? file[..file.LastIndexOf('/')] : ".";

    private static SourceProject Read(string name)
    {
        string root = Repository.PathOf($"src/{name}");
        IEnumerable<(string, string)> sources =
            from path in Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
            let file = Path.GetRelativePath(root, path).Replace('\\', '/')
            where file.Split('/')[0] is not ("bin" or "obj")
            select (file, File.ReadAllText(path));
        return new SourceProject(name == "Cli" ? "warpline" : $"Warpline.{name}", sources);
    }

    // The tests' own process has every assembly that the projects refer to.
    private static IEnumerable<MetadataReference> ReferencesOf(string assembly) =>
        from path in ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
        let name = Path.GetFileNameWithoutExtension(path)
        where name != assembly && name != "Warpline.Tests"
        select MetadataReference.CreateFromFile(path);

    private static IEnumerable<Use> UsesIn(SemanticModel model) =>
        from node in model.SyntaxTree.GetRoot().DescendantNodes()
        where node is SimpleNameSyntax or ImplicitObjectCreationExpressionSyntax
        let symbol = model.GetSymbolInfo(node).Symbol?.OriginalDefinition
        where symbol is not (null or INamespaceSymbol)
        let declaredIn = symbol.Locations.Select(location => location.SourceTree?.FilePath).OfType<string>()
        select new Use(model.SyntaxTree.FilePath, node, symbol, [.. declaredIn]);
}
