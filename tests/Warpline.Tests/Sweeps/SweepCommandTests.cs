using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Sweeps;

public class SweepCommandTests(ITestOutputHelper output) : ProcessTests(output)
{
    private static readonly string[] Sweep = ["sweep", "mm1", "--until", "5000", "--vary", "service-mean=0.25,0.5"];

    [SkippableTheory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task An_interrupted_sweep_resumes_without_repeating_finished_runs(bool killed)
    {
        Child first = Bench.Start([.. Sweep, "--replications", "50000", "--jobs", "1"]);
        await Wait.UntilAsync("some runs", () =>
            Directory.GetFiles(Bench.Folder, "*.jsonl") is [var journal] && new FileInfo(journal).Length > 2000
        );
        first.Send(killed ? UnixSignal.Kill : UnixSignal.Interrupt);
        await first.ExitAsync(killed ? 137 : 130);
        string lines = await File.ReadAllTextAsync(Directory.GetFiles(Bench.Folder, "*.jsonl").Single());

        // A kill may have cut the last line short.
        int finished = lines.Count(c => c == '\n');

        string[] enough = [.. Sweep, "--replications", $"{(finished / 2) + 2}"];
        JsonNode resumed = await Bench.JsonAsync(enough);
        Assert.Equal(finished, (int)resumed["execution"]!["reused"]!);
        Assert.Empty(Directory.GetFiles(Bench.Folder));
        Assert.Equal((await Bench.JsonAsync(enough))["points"]!.ToJsonString(), resumed["points"]!.ToJsonString());
    }

    [SkippableFact]
    public async Task Nodes_write_the_same_files_as_cores()
    {
        await Bench.RunAsync(0, [.. Sweep, "--replications", "3", "--out", "cores"]);
        await Bench.RunAsync(0, [.. Sweep, "--replications", "3", "--out", "nodes", "--nodes", "2"]);
        foreach (string file in (string[])["sweep.json", "sweep.csv", "replications.csv"])
        {
            Assert.Equal(
                await File.ReadAllTextAsync(Bench.PathOf($"cores/{file}")),
                await File.ReadAllTextAsync(Bench.PathOf($"nodes/{file}"))
            );
        }

        Assert.StartsWith(
            "service-mean,statistic,mean,half-width,replications\n0.25,source.sent,",
            await File.ReadAllTextAsync(Bench.PathOf("nodes/sweep.csv"))
        );
        JsonNode extended = await Bench.JsonAsync([.. Sweep, "--replications", "4", "--out", "nodes"]);
        Assert.Equal(6, (int)extended["execution"]!["reused"]!);
    }
}
