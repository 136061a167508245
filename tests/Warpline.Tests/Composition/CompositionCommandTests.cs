using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Composition;

/// <summary>The tool, on the example's assemblies as their own projects built them.</summary>
public sealed class CompositionCommandTests(ITestOutputHelper output) : ProcessTests(output)
{
    [SkippableFact]
    public async Task The_PCS_example_has_one_answer_from_source_and_from_assemblies_that_a_resume_no_longer_has()
    {
        Copy("Cells", "Portables");
        File.Copy(Repository.PathOf("examples/pcs/pcs.conf"), Bench.PathOf("pcs.conf"));
        await Bench.JsonAsync("run", "pcs.conf", "--name", "pcs", "--until", "100");
        Directory.Delete(Bench.PathOf("Cells"), recursive: true);
        Answers.Compare(
            await Bench.JsonAsync("run", $"{Built("Source")}:pcs-components", "--until", "200"),
            await Bench.JsonAsync("resume", "pcs", "--until", "200")
        );
    }

    [SkippableFact]
    public async Task Describe_shows_the_interface_that_the_CIDL_gives()
    {
        JsonNode cell = (await Bench.JsonAsync("describe", Built("Cells")))["components"]!.AsArray().Single()!;
        Assert.Equal(
            ("I", "Int32 -> Boolean", 8),
            (
                (string)cell["type"]!,
                (string)cell["inports"]!["GetChannel"]!["payload"]!,
                (int)cell["parameters"]!["channels-per-cell"]!["default"]!
            )
        );

        string[] cidl = ["cidl", Repository.PathOf("examples/pcs/pcs.cidl"), "--out", "Pcs.cs"];
        await Bench.RunAsync(0, cidl);
        File.WriteAllBytes(
            Bench.PathOf("Skeleton.dll"),
            Compiler.Build("Skeleton", File.ReadAllText(Bench.PathOf("Pcs.cs")))
        );
        JsonNode skeleton = (await Bench.JsonAsync("describe", "Skeleton.dll:Cell"))["components"]![0]!;
        Assert.True(JsonNode.DeepEquals(cell["inports"], skeleton["inports"]));
        Assert.Contains("--out needs the name of a new file", (await Bench.RunAsync(2, cidl)).Errors);
    }

    private static string Built(string name) =>
        Repository.PathOf(
            $"examples/pcs/{name}/bin/{new DirectoryInfo(AppContext.BaseDirectory).Parent!.Name}/net10.0/Pcs.{name}.dll"
        );

    private void Copy(params string[] names)
    {
        foreach (string name in names)
        {
            File.Copy(
                Built(name),
                Path.Combine(
                    Directory.CreateDirectory(Bench.PathOf($"{name}/bin/Release/net10.0")).FullName,
                    $"Pcs.{name}.dll"
                )
            );
        }
    }
}
