using System.Text.Json.Nodes;
using static Warpline.Benchmarks.Setup;

namespace Warpline.Benchmarks;

/// <summary>Models that are written as processes. The bank's rates count customers, not events.</summary>
internal static class ProcessSuite
{
    private const string Until = "15000000";

    public static IEnumerable<Contest> Contests(Setup setup)
    {
        Contender[] peer = setup.SimSharp is null
            ? []
            : [new Contender("Sim#", setup.SimSharp.FullName, [Until], Contender.ReadJson) { IsReference = true }];
        yield return new Contest("processes, one branch", [.. peer, Customers(Sequential($"bank --until {Until}"))]);

        const string Branches = "bank branches=1000 --until 15000";
        Contender[] ways =
        [
            Sequential(Branches),
            Doubled(Branches),
            Run("auto", Branches, ""),
            Parallel("timewarp", Branches, "lookahead=off"),
        ];
        yield return new Contest("processes, 1000 branches", [.. ways.Select(Customers)]);
    }

    private static Contender Customers(Contender run) =>
        run with
        {
            Read = text =>
                Contender.ReadJson(text) with
                {
                    Events = (double)JsonNode.Parse(text)!["statistics"]!["branch.served"]!["count"]!,
                },
        };
}
