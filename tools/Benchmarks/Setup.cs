namespace Warpline.Benchmarks;

/// <summary>A PHOLD workload that every engine can run.</summary>
internal sealed record Workload(string Name, int Components, int Population, double Lookahead, double Until)
{
    public const double Remote = 0.25;

    public static Workload Sparse { get; } = new("sparse", 8192, 1, 0, 2000);

    public static Workload Dense { get; } = new("dense", 8192, 16, 0.1, 125);

    public static Workload Large { get; } = new("large", 1 << 20, 1, 0.1, 16);

    public string Model =>
        $"phold components={Components} population={Population} lookahead={Lookahead} --until {Until}";

    public string[] Arguments => [$"{Components}", $"{Population}", $"{Lookahead}", $"{Remote}", $"{Until}"];
}

/// <summary>Where the executables and data are, and the command lines that run them.</summary>
internal sealed record Setup(
    FileInfo? Yardstick,
    FileInfo? Ross,
    FileInfo? RootSim,
    DirectoryInfo? Data,
    FileInfo? Models,
    FileInfo? SimSharp
)
{
    // The values of ROSS's --synch.
    private const int RossSequential = 1;
    private const int RossConservative = 2;
    private const int RossOptimistic = 3;

    private static readonly string Root = FindRoot(new DirectoryInfo(AppContext.BaseDirectory));

    /// <summary>The tool that is measured: by default this checkout's build.</summary>
    public static string Tool { get; set; } =
        Built("src/Cli", OperatingSystem.IsWindows() ? "warpline.exe" : "warpline");

    /// <summary>
    /// A run of the tool. In <paramref name="model"/>, a bare KEY=VALUE is a parameter; in <paramref name="how"/>, a
    /// setting to tune.
    /// </summary>
    public static Contender Run(string name, string model, string how) =>
        new(name, Tool, ["run", .. Words(model, "--set"), .. Words(how, "--tune"), "--json"], Contender.ReadJson)
        {
            Workload = model,
            IsDistributed = how.Contains("--nodes", StringComparison.Ordinal),
        };

    public static Contender Sequential(string model) =>
        Run("sequential", model, "--protocol sequential") with
        {
            IsReference = true,
        };

    public static Contender Doubled(string model) =>
        Sequential(model) with
        {
            Name = "two sequential runs",
            IsReference = false,
            IsDoubled = true,
        };

    public static Contender Parallel(string protocol, string model, string tune = "") =>
        Run($"{protocol} {tune}".Trim(), model, $"--protocol {protocol} --lps 2 {tune}");

    /// <summary>
    /// A contender, followed by the same run on another build of the tool if it is one of Warpline's.
    /// </summary>
    public static IEnumerable<Contender> WithOtherBuild(Contender contender, FileInfo? otherTool) =>
        otherTool is null || contender.File != Tool
            ? [contender]
            :
            [
                contender,
                contender with
                {
                    Name = $"{contender.Name}, other build",
                    File = otherTool.FullName,
                    IsReference = false,
                },
            ];

    public static Contender OnOneCore(Contender contender) =>
        contender with
        {
            File = "taskset",
            Arguments = ["-c", "0", contender.File, .. contender.Arguments],
        };

    /// <summary>
    /// Hides a path's spaces from <see cref="Words"/>, which splits a command line and then restores them.
    /// </summary>
    public static string Quote(string path) => path.Replace(' ', '\0');

    public static string Built(string project, string file) =>
        Path.Combine(Root, project, "bin", new DirectoryInfo(AppContext.BaseDirectory).Parent!.Name, "net10.0", file);

    /// <summary>A file of the data folder, or else a sample.</summary>
    public string Input(string name, string sample) =>
        Data?.EnumerateFiles(name, SearchOption.AllDirectories).FirstOrDefault()?.FullName
        ?? Path.Combine(Root, "models", "samples", sample);

    public IEnumerable<Contender> Peers(Workload workload)
    {
        if (Yardstick is not null)
        {
            yield return new Contender("Y", Yardstick.FullName, workload.Arguments, Contender.ReadJson)
            {
                IsReference = true,
            };
        }

        yield return new Contender(
            "baseline",
            Environment.ProcessPath!,
            [Baseline.Command, .. workload.Arguments],
            Contender.ReadJson
        )
        {
            IsReference = true,
        };
        if (Ross is not null)
        {
            yield return new Contender(
                "ROSS, sequential",
                Ross.FullName,
                RossArguments(workload, RossSequential, ranks: 1),
                Contender.ReadRoss
            );
            yield return RossOnTwoRanks(Ross, "optimistic", workload, RossOptimistic);
            if (workload.Lookahead > 0)
            {
                yield return RossOnTwoRanks(Ross, "conservative", workload, RossConservative);
            }
        }

        if (RootSim is null)
        {
            yield break;
        }

        yield return new Contender(
            "ROOT-Sim, sequential",
            RootSim.FullName,
            [.. workload.Arguments, "0"],
            Contender.ReadJson
        );
        yield return new Contender(
            "ROOT-Sim, Time Warp on 2 threads",
            RootSim.FullName,
            [.. workload.Arguments, "2"],
            Contender.ReadJson
        );
    }

    private static Contender RossOnTwoRanks(FileInfo ross, string name, Workload workload, int synch)
    {
        string[] mpi = ["--allow-run-as-root", "--oversubscribe", "-np", "2"];
        string[] arguments = [.. mpi, ross.FullName, .. RossArguments(workload, synch, ranks: 2)];
        return new Contender($"ROSS, {name} on 2 ranks", "mpirun", arguments, Contender.ReadRoss)
        {
            IsDistributed = true,
        };
    }

    // ROSS refuses a lookahead of 0, counts its LPs by rank, and takes the lookahead out of the mean itself.
    private static string[] RossArguments(Workload workload, int synch, int ranks) =>
        [
            $"--synch={synch}",
            $"--nlp={workload.Components / ranks}",
            $"--start-events={workload.Population}",
            $"--lookahead={Math.Max(workload.Lookahead, 1e-6):0.######}",
            $"--remote={Workload.Remote}",
            "--mean=1",
            $"--end={workload.Until}",
            "--extramem=200000",
        ];

    private static IEnumerable<string> Words(string line, string flag) =>
        line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
            .Select(word => word.Replace('\0', ' '))
            .SelectMany(word => word.Contains('=') ? [flag, word] : new[] { word });

    private static string FindRoot(DirectoryInfo? folder)
    {
        while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "Actors.sln")))
        {
            folder = folder.Parent;
        }

        return folder?.FullName ?? throw new BenchmarkException("Run the benchmark from a checkout.");
    }
}
