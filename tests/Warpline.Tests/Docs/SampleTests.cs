using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Tests.Docs;

/// <summary>
/// Compiles every csharp block of the manual. A page's types see each other. Its statements see the variables of
/// earlier blocks, which they may declare anew, and a <see cref="ModelBuilder"/> named model.
/// </summary>
public partial class SampleTests
{
    public static TheoryData<string> Pages =>
        [
            .. Directory
                .EnumerateFiles(Repository.Root, "README.md")
                .Concat(Directory.EnumerateFiles(Repository.PathOf("docs"), "*.md", SearchOption.AllDirectories))
                .Select(path => Path.GetRelativePath(Repository.Root, path)),
        ];

    [Theory]
    [MemberData(nameof(Pages))]
    public async Task Every_sample_compiles(string page)
    {
        string[] faults = await FaultsAsync(page, await File.ReadAllTextAsync(Repository.PathOf(page)));
        Assert.True(faults.Length == 0, string.Join('\n', faults));
    }

    [Fact]
    public async Task A_wrong_sample_is_named_by_its_line()
    {
        const string Page = """
            ```csharp
            public sealed partial class Bell : Component { [Inport] private void Ring() { } }
            ```
            ```csharp
            var bell = model.Add("bell", () => new Bell());
            ```
            ```csharp
            Console.WriteLine(bell.Ring);
            Console.WriteLine(bell.Toll);
            ```
            """;
        Assert.StartsWith("page.md(9,", Assert.Single(await FaultsAsync("page.md", Page)));
    }

    private static async Task<string[]> FaultsAsync(string page, string text)
    {
        List<string> sources = ["global using Warpline.Library; global using Warpline.Models; global using Xunit;"];
        List<string> usings = [];
        List<string> blocks = [];
        foreach (Group code in Block().Matches(text).Select(match => match.Groups[1]))
        {
            string At(SyntaxNode node) =>
                $"\n#line {1 + text.AsSpan(0, code.Index + node.FullSpan.Start).Count('\n')} \"{page}\"\n"
                + $"{node.ToFullString()}\n";
            var unit = (CompilationUnitSyntax)await Compiler.Parse(code.Value).GetRootAsync();
            usings.AddRange(unit.Usings.Select(directive => $"{directive}"));
            usings.AddRange(
                unit.Members.OfType<BaseNamespaceDeclarationSyntax>().Select(space => $"using {space.Name};")
            );
            sources.AddRange(unit.Members.Where(member => member is not GlobalStatementSyntax).Select(At));
            blocks.Add(string.Concat(unit.Members.OfType<GlobalStatementSyntax>().Select(At)));
        }

        if (blocks.Count == 0)
        {
            return [];
        }

        // The tutorial builds on the template.
        if (Path.GetFileName(page) == "tutorial.md")
        {
            sources.AddRange(
                "global using My.Model._1;",
                await File.ReadAllTextAsync(Repository.PathOf("templates/model/Desk.cs"))
            );
        }

        sources.Add(string.Concat(usings.Distinct().Select(directive => $"global {directive}\n")));

        // Each block is a local function within the one before, so it sees their variables and may declare them anew.
        string opened = string.Concat(blocks.Select((block, i) => $"async Task Block{i}() {{ {block}"));
        string body = opened + new string('}', blocks.Count);
        sources.Add(
            $"static class PageStatements {{ static void Run(ModelBuilder model, string[] args) {{ {body} }} }}"
        );

        // A sample may well leave a variable unused, so of the warnings only Warpline's own count.
        return
        [
            .. from found in await Compiler.DiagnoseAsync(sources)
            where
                found.Severity == DiagnosticSeverity.Error
                || (found.Severity == DiagnosticSeverity.Warning && found.Id.StartsWith("WL", StringComparison.Ordinal))
            select found.ToString(),
        ];
    }

    [GeneratedRegex(
        @"^ *```(?:csharp|cs|c#) *\r?\n(.*?)^ *```",
        RegexOptions.Multiline | RegexOptions.Singleline | RegexOptions.IgnoreCase
    )]
    private static partial Regex Block();
}
