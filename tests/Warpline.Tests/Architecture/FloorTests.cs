using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Warpline.Tests.Architecture;

/// <summary>
/// Holds the code to docs/architecture.md. That page lists each project's folders from the top down, and a folder may
/// use only those below it. So there is no cycle, and the page cannot fall behind the code.
/// </summary>
public sealed partial class FloorTests
{
    public static TheoryData<string> Projects => ["Kernel", "Actors", "Cli"];

    [Theory]
    [MemberData(nameof(Projects))]
    public void The_manual_lists_every_folder_once(string project)
    {
        IEnumerable<string> folders = SourceProject.Of(project).Files.Select(SourceProject.FolderOf).Distinct();
        Assert.Equal(folders.Order(StringComparer.Ordinal), FoldersInManual(project).Order(StringComparer.Ordinal));
    }

    [Theory]
    [MemberData(nameof(Projects))]
    public void A_folder_uses_only_the_folders_below_it(string project) =>
        AssertNone(UpwardUses(SourceProject.Of(project), FoldersInManual(project)));

    [Theory]
    [MemberData(nameof(Projects))]
    public void Nothing_branches_on_which_protocol_runs(string project) =>
        AssertNone(TestsOfProtocol(SourceProject.Of(project)));

    [Fact]
    public void The_rules_catch_code_that_breaks_them()
    {
        var sample = new SourceProject(
            "Sample",
            [
                (
                    "High/Top.cs",
                    "class Top { public const int Size = 1; Bottom below = new(); "
                        + "Warpline.Protocol chosen = Warpline.Protocol.Bsp; }"
                ),
                (
                    "Low/Bottom.cs",
                    "class Bottom { int Size(Warpline.Protocol p) => p is Warpline.Protocol.Bsp || p == "
                        + "Warpline.Protocol.Mixed ? Top.Size : 0; }"
                ),
            ]
        );
        Assert.Equal(["Top", "Size"], UpwardUses(sample, ["High", "Low"]).Select(use => use.Symbol.Name));
        Assert.Equal(["Bsp", "Mixed"], TestsOfProtocol(sample).Select(use => use.Symbol.Name));
    }

    private static void AssertNone(IEnumerable<Use> uses) => Assert.True(!uses.Any(), string.Join('\n', uses));

    private static IEnumerable<Use> UpwardUses(SourceProject project, List<string> topDown)
    {
        int DepthOf(string file) => topDown.IndexOf(SourceProject.FolderOf(file));
        return project.Uses.Where(use => use.DeclaredIn.Any(file => DepthOf(file) < DepthOf(use.File)));
    }

    /// <summary>The places that compare something with a particular protocol. Choosing one is allowed.</summary>
    private static IEnumerable<Use> TestsOfProtocol(SourceProject project) =>
        from use in project.Uses
        where use.Symbol is IFieldSymbol { ContainingType.Name: nameof(Protocol) }
        where
            use.Node.Parent?.Parent
                is BinaryExpressionSyntax { OperatorToken.Text: "==" or "!=" or "is" }
                    or PatternSyntax
                    or CaseSwitchLabelSyntax
        select use;

    /// <summary>The folders in the first column of the tables under the project's heading.</summary>
    private static List<string> FoldersInManual(string project)
    {
        IEnumerable<string> section = File.ReadLines(Repository.PathOf("docs/architecture.md"))
            .SkipWhile(line => line != $"### src/{project}")
            .Skip(1)
            .TakeWhile(line => !line.StartsWith('#'));
        return
        [
            .. section
                .Select(line => FolderRow().Match(line))
                .Where(row => row.Success)
                .Select(row => row.Groups[1].Value),
        ];
    }

    [GeneratedRegex(@"^\| `([\w/.]+)` \|")]
    private static partial Regex FolderRow();
}
