using static Warpline.Benchmarks.Setup;

namespace Warpline.Benchmarks;

/// <summary>
/// A run with no options, beside the sequential engine and the fixed protocols that suit the model. Each model takes
/// about five seconds on one LP.
/// </summary>
internal static class DefaultSuite
{
    private static readonly string[] WithLookahead = ["timewarp", "window", "null-message"];
    private static readonly string[] WithNoLookahead = ["timewarp"];

    public static IEnumerable<Contest> Contests(Setup setup)
    {
        string topology = Quote(setup.Input("Kdl.gml", "backbone.gml"));
        string netlist = Quote(setup.Input("s38417.bench", "counter.bench"));
        string shapes = Quote(Built("tools/Shapes", "Warpline.Shapes.dll"));
        string dense = (Workload.Dense with { Until = 700 }).Model;
        yield return Of("sparse", (Workload.Sparse with { Until = 12_000 }).Model, WithNoLookahead);
        yield return Of("dense", dense, WithLookahead);
        yield return Of("large", (Workload.Large with { Until = 45 }).Model, WithLookahead);
        yield return Of("fat-tree", "fat-tree --until 450000", WithLookahead);
        yield return Of("epidemic", "epidemic people=4000000", WithLookahead);
        yield return Of("udp", $"udp topology={topology} --until 18", WithLookahead);
        yield return Of("logic", $"logic netlist={netlist} cycles=5000", WithLookahead);
        yield return Of("pcs", "pcs width=64 height=64 --until 19000", WithNoLookahead);
        yield return Of("cqn", "cqn tandems=256 --until 16000", WithNoLookahead);
        yield return Of("clinic", "queueing --until 2e7", []);
        yield return Of("mm1", "mm1 --until 2.5e7", []);

        // A conservative protocol would take minutes over its quiet phases, at a round for each event.
        yield return Of("rush", $"{shapes}:rush", WithNoLookahead);
        yield return Of("heat", $"{shapes}:heat --until 1400", WithLookahead);
        yield return Of("line", $"{shapes}:line --until 14000", WithNoLookahead);
        yield return Of("solvers", $"{shapes}:solvers --until 350", WithLookahead);
        yield return Of("market", $"{shapes}:market", []);
        if (setup.Models is not null)
        {
            string assembly = Quote(setup.Models.FullName);
            yield return Of("uploaded fat-tree", $"{assembly}:fat-tree --until 120000", WithLookahead);
            yield return Of("gossip", $"{assembly}:gossip style=map", WithLookahead);
            yield return Of("sir", $"{assembly}:sir", WithNoLookahead);
        }

        yield return new Contest(
            "default, dense with a busy neighbour",
            [Sequential(dense) with { HasNeighbour = true }, Run("auto", dense, "") with { HasNeighbour = true }]
        );
    }

    private static Contest Of(string name, string model, string[] protocols) =>
        new(
            $"default, {name}",
            [Sequential(model), Run("auto", model, ""), .. protocols.Select(protocol => Parallel(protocol, model))]
        );
}
