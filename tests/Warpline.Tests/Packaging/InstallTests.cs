using System.Security;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Packaging;

/// <summary>Installs the packages in an empty home outside the checkout, and uses them as the tutorial does.</summary>
public partial class InstallTests(ITestOutputHelper output) : ProcessTests(output)
{
    /// <summary>
    /// Only bounds a hang. A whole build on a busy machine takes longer than any other step of a test.
    /// </summary>
    private static readonly TimeSpan BuildTimeout = 7 * Wait.Limit;

    private string Tool => Bench.PathOf("bin/warpline");

    [SkippableFact]
    public async Task The_tutorial_works_from_the_template_to_a_cluster()
    {
        string configuration = new DirectoryInfo(AppContext.BaseDirectory).Parent!.Name;
        foreach (string project in (string[])["src/Kernel", "models/Library", "src/Actors", "src/Cli"])
        {
            await DotnetAsync(
                "pack",
                Repository.PathOf(project),
                "--no-build",
                "-c",
                configuration,
                "-o",
                Bench.PathOf("feed")
            );
        }

        await DotnetAsync("pack", Repository.PathOf("templates"), "-o", Bench.PathOf("feed"));
        await InstallAsync();
        Assert.Matches(@"Passed: +3\b", (await DotnetAsync("test", "post office")).Output);

        MatchCollection files = TutorialFile()
            .Matches(await File.ReadAllTextAsync(Repository.PathOf("docs/tutorial.md")));
        Assert.Equal(["Checker.cs", "Office.cs"], files.Select(file => file.Groups[1].Value));
        foreach (Match file in files)
        {
            await File.WriteAllTextAsync(
                Bench.PathOf($"post office/{file.Groups[1]}"),
                $"global using post_office;\n{file.Groups[2]}"
            );
        }

        string[] model = ["post office/scenario.conf", "--until", "2000", "--set", "rework=0.1"];
        JsonNode expected = (await WarplineAsync(0, ["run", .. model, "--protocol", "sequential"])).Json;
        Assert.InRange((int)expected["statistics"]!["checker.returned"]!["count"]!, 20, 100);

        // The node is the installed tool too, and has none of the model's code.
        Child node = Bench.Launch(Tool, "node", "--http", "127.0.0.1:0");
        await node.SaysAsync("Serving the API at");
        string[] cluster = ["--cluster", Url().Match(node.Errors).Value];
        Answers.Compare(expected, (await WarplineAsync(0, ["run", .. model, .. cluster])).Json);
        Child sweep = await WarplineAsync(0, ["sweep", .. model, .. cluster, "--replications", "1"]);
        JsonNode point = sweep.Json["points"]![0]!;
        Assert.Equal(
            (double)expected["statistics"]!["desk.wait"]!["mean"]!,
            (double)point["statistics"]!["desk.wait"]!["mean"]!
        );
        node.Dispose();

        string checker = Bench.PathOf("post office/Checker.cs");
        string source = await File.ReadAllTextAsync(checker);
        await File.WriteAllTextAsync(
            checker,
            source.Replace(
                "Random.Chance(rework)",
                "System.Random.Shared.NextDouble() < rework",
                StringComparison.Ordinal
            )
        );
        Child check = await WarplineAsync(1, ["check", .. model]);
        Assert.Matches(@"Checker\.cs\(\d+,\d+\): warning WL103", check.Errors);
        Assert.Equal(
            ("replay", "checker"),
            ((string)check.Json["fault"]!["stage"]!, (string)check.Json["fault"]!["component"]!)
        );

        await File.WriteAllTextAsync(checker, source + "oops");
        Assert.Matches(
            @"Checker\.cs\(\d+,\d+\): error CS(?s:.*)does not build",
            (await WarplineAsync(2, "run", "post office")).Errors
        );
    }

    [SkippableFact]
    public async Task A_fresh_clone_packs_a_tool_that_runs_the_template_on_two_nodes()
    {
        Skip.IfNot(Path.Exists(Repository.PathOf(".git")), "The checkout is not a git repository.");
        await Bench
            .Launch("git", "clone", "--quiet", "--depth", "1", new Uri(Repository.Root).AbsoluteUri, "clone")
            .ExitAsync(0);

        // The style analyzers take most of a build's time, and have seen this code already.
        await DotnetAsync("pack", "clone", "-p:RunAnalyzers=false");
        Directory.Move(Bench.PathOf("clone/artifacts"), Bench.PathOf("feed"));
        Directory.Delete(Bench.PathOf("clone"), recursive: true);
        await InstallAsync();

        JsonNode spread = (await WarplineAsync(0, "run", "post office", "--until", "200", "--nodes", "2")).Json;
        Assert.Equal(("post-office", 2), ((string)spread["model"]!, (int)spread["execution"]!["nodes"]!));
        const string Built = "post office/bin/Release/net10.0/post office.dll";
        Child sequential = await WarplineAsync(0, "run", Built, "--until", "200", "--protocol", "sequential");
        Answers.Compare(sequential.Json, spread);
    }

    [GeneratedRegex(@"`(\w+\.cs)`[^`]*:\n\n```csharp\n(.*?)```", RegexOptions.Singleline)]
    private static partial Regex TutorialFile();

    [GeneratedRegex(@"http://[\d.]+:\d+")]
    private static partial Regex Url();

    /// <summary>
    /// Other packages come from the cache that this build filled. Warpline's come only from the feed, whatever that
    /// cache holds.
    /// </summary>
    private async Task InstallAsync()
    {
        Child locals = await DotnetAsync("nuget", "locals", "global-packages", "--list");
        string cache = SecurityElement.Escape(locals.Output.Split(": ", 2)[1].Trim());
        await File.WriteAllTextAsync(
            Bench.PathOf("nuget.config"),
            $"""
            <configuration>
              <packageSources>
                <clear />
                <add key="feed" value="feed" />
                <add key="cache" value="{cache}" />
              </packageSources>
              <packageSourceMapping>
                <clear />
                <packageSource key="feed"><package pattern="Warpline.*" /></packageSource>
                <packageSource key="cache"><package pattern="*" /></packageSource>
              </packageSourceMapping>
            </configuration>
            """
        );
        Bench.Variables["DOTNET_CLI_HOME"] = Bench.PathOf("home");
        Bench.Variables["NUGET_PACKAGES"] = Bench.PathOf("packages");
        await DotnetAsync("tool", "install", "Warpline.Tool", "--tool-path", "bin");
        await DotnetAsync("new", "install", Directory.GetFiles(Bench.PathOf("feed"), "Warpline.Templates.*").Single());
        await DotnetAsync("new", "warpline", "-o", "post office");
    }

    private async Task<Child> DotnetAsync(params string[] arguments)
    {
        // No build server may outlive the test, and compilers that live so briefly gain nothing from profiling.
        Bench.Variables["DOTNET_TieredPGO"] = "0";
        Bench.Variables["MSBUILDDISABLENODEREUSE"] = "1";
        Bench.Variables["UseSharedCompilation"] = "false";
        Bench.Variables["DOTNET_NOLOGO"] = "1";
        Child child = await Bench.Launch(["dotnet", .. arguments]).ExitAsync(limit: BuildTimeout);
        Assert.True(child.ExitCode == 0, $"{child.CommandLine}\n{child.Output}");
        return child;
    }

    private Task<Child> WarplineAsync(int code, params string[] arguments) =>
        Bench.Launch([Tool, .. arguments, "--json"]).ExitAsync(code, BuildTimeout);
}
