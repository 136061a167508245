using static Warpline.Benchmarks.Setup;

namespace Warpline.Benchmarks;

/// <summary>What is measured.</summary>
internal static class Suites
{
    private static readonly string[] Protocols =
    [
        "timewarp",
        "bsp",
        "lb-gvt",
        "lb-eit",
        "hybrid",
        "window",
        "null-message",
    ];

    public static OrderedDictionary<string, Func<Setup, IEnumerable<Contest>>> All { get; } =
        new()
        {
            ["speed"] = Speed,
            ["default"] = DefaultSuite.Contests,
            ["nodes"] = NodesSuite.Contests,
            ["output"] = _ => NodesSuite.Output(),
            ["models"] = Models,
            ["processes"] = ProcessSuite.Contests,
            ["state"] = State,
            ["cliffs"] = _ => Cliffs(),
            ["memory"] = _ => Memory(),
            ["tuning"] = _ => Tuning(),
            ["lookback"] = _ => LookbackSuites.Lookback(),
            ["out-of-turn"] = _ => LookbackSuites.OutOfTurn(),
            ["thesis"] = _ => LookbackSuites.Thesis(),
            ["composition"] = _ => Composition(),
        };

    private static IEnumerable<Contest> Speed(Setup setup)
    {
        foreach (Workload workload in new[] { Workload.Sparse, Workload.Dense, Workload.Large })
        {
            string[] protocols =
                workload.Lookahead > 0
                    ? ["timewarp", "bsp", "lb-gvt", "window", "null-message"]
                    : ["timewarp", "bsp", "lb-gvt"];
            yield return new Contest(
                workload.Name,
                [
                    .. setup.Peers(workload),
                    Sequential(workload.Model) with
                    {
                        IsReference = false,
                    },
                    .. protocols.Select(protocol => Parallel(protocol, workload.Model)),
                    workload.Lookahead > 0 ? Parallel("timewarp", workload.Model, "lookahead=off") : null,
                ]
            );
        }

        string heavy = (Workload.Dense with { Until = 30 }).Model + " work=5000";
        yield return new Contest("dense, work=5000", [Sequential(heavy), Doubled(heavy), Parallel("timewarp", heavy)]);
    }

    /// <summary>
    /// A protocol is left out where the model lacks the lookahead that it needs, since it would take minutes.
    /// </summary>
    private static IEnumerable<Contest> Models(Setup setup)
    {
        string topology = setup.Input("Kdl.gml", "backbone.gml");
        string netlist = setup.Input("s38417.bench", "counter.bench");
        yield return Every(
            $"udp on {Path.GetFileName(topology)}",
            $"udp topology={Quote(topology)} --until 6",
            Protocols
        );
        yield return Every(
            $"logic on {Path.GetFileName(netlist)}",
            $"logic netlist={Quote(netlist)} cycles=2500",
            Protocols
        );

        static Contest Every(string title, string model, string[] protocols) =>
            new(title, [Sequential(model), Doubled(model), .. protocols.Select(protocol => Parallel(protocol, model))]);
    }

    /// <summary>Models with ordinary C# state, each beside its twin that uses only Warpline's collections.</summary>
    private static IEnumerable<Contest> State(Setup setup)
    {
        if (setup.Models is null)
        {
            yield break;
        }

        string assembly = Quote(setup.Models.FullName);
        yield return new Contest(
            "state of a fat tree",
            [
                Speculating("fat-tree-flat") with
                {
                    IsReference = true,
                },
                Speculating("fat-tree"),
                Speculating("fat-tree-queue"),
            ]
        );
        yield return new Contest(
            "state of gossip",
            [
                Speculating("gossip style=native") with
                {
                    IsReference = true,
                },
                Speculating("gossip style=map"),
                Speculating("gossip style=plain"),
            ]
        );

        Contender Speculating(string model) =>
            Parallel("timewarp", $"{assembly}:{model}", "lookahead=off") with
            {
                Name = model,
            };
    }

    /// <summary>Conditions under which a simulator's speed is apt to collapse, each beside the usual case.</summary>
    private static IEnumerable<Contest> Cliffs()
    {
        Workload dense = Workload.Dense;
        (string, Func<string, string, Contender>)[] protocols =
        [
            ("timewarp", (name, model) => Parallel("timewarp", model) with { Name = name }),
            ("sequential", (name, model) => Run(name, model, "--protocol sequential")),
        ];
        foreach ((string title, Func<string, string, Contender> run) in protocols)
        {
            Contender usual = run("usual", dense.Model);
            yield return new Contest(
                $"cliffs of {title}, dense",
                [
                    usual with
                    {
                        IsReference = true,
                    },
                    title == "timewarp" ? Run("16 LPs", dense.Model, "--protocol timewarp --lps 16") : null,
                    OnOneCore(usual) with
                    {
                        Name = "one core",
                    },
                    usual with
                    {
                        Name = "busy neighbour",
                        HasNeighbour = true,
                    },
                    run("ties=true", dense.Model + " ties=true"),
                    run("remote=1", dense.Model + " remote=1"),
                    run("time-scale=1e-9", (dense with { Until = dense.Until * 1e-9 }).Model + " time-scale=1e-9"),
                    run("time-scale=1e9", (dense with { Until = dense.Until * 1e9 }).Model + " time-scale=1e9"),
                ]
            );
        }

        string sparse = Workload.Sparse.Model;
        yield return new Contest(
            "cliffs of timewarp, sparse",
            [
                Parallel("timewarp", sparse) with
                {
                    Name = "usual",
                    IsReference = true,
                },
                Run("16 LPs", sparse, "--protocol timewarp --lps 16"),
                OnOneCore(Parallel("timewarp", sparse)) with
                {
                    Name = "one core",
                },
                Parallel("timewarp", sparse) with
                {
                    Name = "busy neighbour",
                    HasNeighbour = true,
                },
                Parallel("timewarp", sparse + " ties=true") with
                {
                    Name = "ties=true",
                },
                Parallel("timewarp", sparse + " remote=1") with
                {
                    Name = "remote=1",
                },
            ]
        );
    }

    private static IEnumerable<Contest> Memory() =>
        [
            new(
                "memory of timewarp",
                [
                    Run("large", Workload.Large.Model, "--protocol timewarp --lps 2"),
                    Run(
                        "10 × the components",
                        (Workload.Large with { Components = 10 << 20, Until = 3 }).Model,
                        "--protocol timewarp --lps 2"
                    ),
                    Run("10 × the time", (Workload.Large with { Until = 160 }).Model, "--protocol timewarp --lps 2"),
                ]
            ),
        ];

    private static IEnumerable<Contest> Tuning()
    {
        int[] limits = [256, 512, 1024, 2048, 4096, 8192, 16384];
        foreach (Workload workload in new[] { Workload.Sparse, Workload.Dense })
        {
            yield return new Contest(
                $"bsp's K, {workload.Name}",
                [
                    Parallel("bsp", workload.Model) with
                    {
                        Name = "automatic",
                        IsReference = true,
                    },
                    .. limits.Select(k => Parallel("bsp", workload.Model, $"k={k}")),
                ]
            );
        }

        const string Wide = "phold components=1024 population=4 state-bytes=65536 --until 100";
        yield return new Contest(
            "state saving, state-bytes=65536",
            [
                Parallel("timewarp", Wide, "state=copy") with
                {
                    IsReference = true,
                },
                Parallel("timewarp", Wide, "state=periodic"),
                Parallel("timewarp", Wide, "lookahead=off"),
                Parallel("timewarp", Wide),
            ]
        );
    }

    private static IEnumerable<Contest> Composition()
    {
        string assembly = Quote(Built("examples/pcs/Source", "Pcs.Source.dll"));
        yield return new Contest(
            "two-component PCS",
            [Variant("pcs-monolithic") with { IsReference = true }, Variant("pcs-components")]
        );

        Contender Variant(string model) =>
            Run(model, $"{assembly}:{model} --until 60000", "--protocol sequential") with
            {
                Workload = "pcs",
            };
    }
}
