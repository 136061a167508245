using System.Collections.Immutable;
using System.Reflection;
using System.Runtime.Loader;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;
using Warpline.Generators;
using Warpline.Generators.Analyzers;

namespace Warpline.Tests.Support;

/// <summary>
/// Compiles source as a user's project would: with the generator, the analyzers and the public API only.
/// </summary>
internal static class Compiler
{
    private static readonly CSharpParseOptions Language = new(LanguageVersion.CSharp14);

    private static readonly MetadataReference[] References =
    [
        .. from path in ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(Path.PathSeparator)
        let name = Path.GetFileNameWithoutExtension(path)
        where
            (
                name.Split('.')[0] is "System" or "xunit" or "netstandard" or "Warpline"
                || name == "Microsoft.Extensions.Logging.Abstractions"
            )
            && name is not ("Warpline.Tests" or "Warpline.Generators" or "Warpline.GeneratedState")
            && !name.StartsWith("xunit.runner", StringComparison.Ordinal)
        select MetadataReference.CreateFromFile(path),
    ];

    private static readonly SyntaxTree Usings = Parse(
        string.Concat(
            (
                "System System.Collections.Generic System.Collections.Immutable System.IO System.Linq "
                + "System.Threading System.Threading.Tasks Warpline"
            )
                .Split(' ')
                .Select(space => $"global using {space};")
        )
    );

    public static SyntaxTree Parse(string source) => CSharpSyntaxTree.ParseText(source, Language);

    /// <summary>The errors, warnings and Warpline's hints, in order of position.</summary>
    public static async Task<Diagnostic[]> DiagnoseAsync(params IEnumerable<string> sources)
    {
        Compilation compilation = Generate("Sample", sources, [], out ImmutableArray<Diagnostic> generator);
        ImmutableArray<Diagnostic> rest = await compilation
            .WithAnalyzers([
                new ReplayAnalyzer(),
                new IdentityAnalyzer(),
                new StateAnalyzer(),
                new RecursionAnalyzer(),
                new ProcessAnalyzer(),
                new SpawnSuppressor(),
            ])
            .GetAllDiagnosticsAsync();
        return
        [
            .. generator
                .Concat(rest)
                .Where(found => found.Severity != DiagnosticSeverity.Hidden && !found.IsSuppressed)
                .OrderBy(found => found.Location.SourceSpan.Start),
        ];
    }

    /// <summary>
    /// An assembly's bytes, in Debug. The source must have no warning but the one that Spawn suppresses.
    /// </summary>
    public static byte[] Build(string name, string source, params byte[][] libraries)
    {
        using var image = new MemoryStream();
        Compilation compilation = Generate(name, [source], libraries, out ImmutableArray<Diagnostic> generator);
        Assert.DoesNotContain(generator.Concat(compilation.Emit(image).Diagnostics), found =>
            found.Severity >= DiagnosticSeverity.Warning && found.Id != "CS4014"
        );
        return image.ToArray();
    }

    /// <summary>The one model in the last of some assemblies.</summary>
    public static Model Load(params byte[][] images)
    {
        var context = new AssemblyLoadContext(null, isCollectible: false);
        Assembly[] loaded = [.. images.Select(image => context.LoadFromStream(new MemoryStream(image)))];
        return (Model)
            Activator.CreateInstance(loaded[^1].GetTypes().Single(type => type.IsAssignableTo(typeof(Model))))!;
    }

    private static Compilation Generate(
        string name,
        IEnumerable<string> sources,
        byte[][] libraries,
        out ImmutableArray<Diagnostic> diagnostics
    )
    {
        var options = new CSharpCompilationOptions(
            OutputKind.DynamicallyLinkedLibrary,
            nullableContextOptions: NullableContextOptions.Enable,
            concurrentBuild: false
        );
        var plain = CSharpCompilation.Create(
            name,
            sources.Select(Parse).Append(Usings),
            References.Concat(libraries.Select(image => MetadataReference.CreateFromImage(image))),
            options
        );
        CSharpGeneratorDriver
            .Create([new ComponentGenerator().AsSourceGenerator()], parseOptions: Language)
            .RunGeneratorsAndUpdateCompilation(plain, out Compilation generated, out diagnostics);
        return generated;
    }
}
