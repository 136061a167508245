using System.Text.Json.Nodes;
using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Debugging;

public sealed class ForkCommandTests(ITestOutputHelper output) : ProcessTests(output)
{
    private static readonly string[] Bank = ["run", "bank", "--set", "branches=3", "--set", "patience-mean=4"];

    [SkippableFact]
    public async Task A_fork_goes_on_as_one_long_run_or_with_changes_and_leaves_its_parent()
    {
        JsonNode parent = await Bench.JsonAsync([.. Bank, "--until", "500", "--name", "warm"]);
        JsonNode whole = await Bench.JsonAsync([.. Bank, "--until", "1500"]);
        JsonNode same = await Bench.JsonAsync("fork", "warm", "--name", "same", "--until", "1500");
        Assert.Equal(Answer(whole), Answer(same));

        JsonNode reseeded = await Bench.JsonAsync(
            "fork",
            "warm",
            "--name",
            "reseeded",
            "--until",
            "1500",
            "--seed",
            "2"
        );
        Assert.NotEqual(Answer(whole), Answer(reseeded));

        // With so many tellers, only those who waited before the fork can have given up.
        JsonNode staffed = await Bench.JsonAsync(
            "fork",
            "warm",
            "--name",
            "staffed",
            "--until",
            "1500",
            "--set",
            "tellers=50"
        );
        Assert.Equal(Reneged(parent), Reneged(staffed));
        Assert.True(Reneged(whole) > Reneged(parent));

        Child refused = await Bench.RunAsync(
            2,
            "fork",
            "warm",
            "--name",
            "wider",
            "--until",
            "1500",
            "--set",
            "branches=4"
        );
        Assert.Contains("branch", refused.Errors, StringComparison.Ordinal);

        JsonNode sweep = await Bench.JsonAsync(
            "sweep",
            "--from",
            "warm",
            "--until",
            "1500",
            "--vary",
            "tellers=4,50",
            "--replications",
            "3"
        );
        Assert.Equal(Reneged(parent), (double)sweep["points"]![1]!["statistics"]!["branch.reneged"]!["mean"]!);
        Assert.True((double)sweep["points"]![0]!["statistics"]!["branch.reneged"]!["halfWidth"]! > 0);

        Assert.Equal(Answer(parent), Answer(await Bench.JsonAsync("result", "warm")));
        Child inspected = await Bench.RunAsync(0, "inspect", "warm", "branch[1]", "--at", "250");
        Assert.Contains("Arrivals", inspected.Output, StringComparison.Ordinal);
        Assert.Equal(Answer(whole), Answer(await Bench.JsonAsync("resume", "warm", "--until", "1500")));
    }

    private static string Answer(JsonNode result) => $"{result["fingerprint"]} {result["statistics"]!.ToJsonString()}";

    private static long Reneged(JsonNode result) => (long)result["statistics"]!["branch.reneged"]!["count"]!;
}
