using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Warpline.Tests.Packaging;

/// <summary>Holds THIRD-PARTY-NOTICES.md to the packages that the tool ships, which its deps.json lists.</summary>
public partial class NoticeTests
{
    [Fact]
    public void Every_package_that_the_tool_ships_has_a_notice()
    {
        string[] shipped = ShippedPackages();

        Assert.Contains("Akka", shipped);
        Assert.Empty(shipped.Except(ListedPackages()));
    }

    [Fact]
    public void No_notice_is_for_a_package_that_the_tool_does_not_ship() =>
        Assert.Empty(ListedPackages().Except(ShippedPackages()));

    private static string[] ShippedPackages()
    {
        string json = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "warpline.deps.json"));
        JsonObject libraries = JsonNode.Parse(json)!["libraries"]!.AsObject();

        // Each key is NAME/VERSION. Warpline's own libraries have the type "project".
        return
        [
            .. libraries
                .Where(library => (string?)library.Value!["type"] == "package")
                .Select(library => library.Key.Split('/')[0]),
        ];
    }

    /// <summary>The names in backticks in the first column of the table of packages.</summary>
    private static IEnumerable<string> ListedPackages() =>
        File.ReadLines(Repository.PathOf("THIRD-PARTY-NOTICES.md"))
            .Where(line => line.StartsWith("| `", StringComparison.Ordinal))
            .Select(row => row.Split('|')[1])
            .SelectMany(cell => QuotedName().Matches(cell))
            .Select(match => match.Groups[1].Value);

    [GeneratedRegex("`([^`]+)`")]
    private static partial Regex QuotedName();
}
