using System.CommandLine;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Warpline.Benchmarks;

if (args is [Baseline.Command, .. var workload])
{
    return Baseline.Run(workload);
}

Argument<string[]> suites = new("SUITE")
{
    Description = "What to measure. Default: speed.",
    DefaultValueFactory = _ => ["speed"],
};
suites.AcceptOnlyFromAmong([.. Suites.All.Keys, "scale", "predict", "micro", "all"]);
Option<int> repeats = new("--repeats")
{
    Description = "Alternating runs of each case; the median counts.",
    DefaultValueFactory = _ => 3,
};
Option<string> only = new("--only")
{
    Description = "Only the cases whose 'table: case' matches this regular expression, with each table's references.",
};
Option<FileInfo> yardstick = Executable(
    "--yardstick",
    "A C++ PHOLD that takes COMPONENTS POPULATION LOOKAHEAD REMOTE END and prints JSON with events and seconds."
);
Option<FileInfo> ross = Executable("--ross", "ROSS's bundled phold. It is run alone, and on two ranks with mpirun.");
Option<FileInfo> rootSim = Executable(
    "--root-sim",
    "A PHOLD on ROOT-Sim like the yardstick, with a last argument THREADS, where 0 is serial."
);
Option<FileInfo> simSharp = Executable(
    "--sim-sharp",
    "The default bank on Sim#. It takes END, and prints JSON with the customers served as events, and seconds."
);
Option<FileInfo> against = Executable(
    "--against",
    "Another build of the warpline tool. Each case runs on it too, in turn, and must give the same fingerprint."
);
Option<FileInfo> tool = Executable(
    "--tool",
    "The warpline tool to measure, such as an installed one. Default: this checkout's build."
);
Option<FileInfo> models = Executable(
    "--models",
    "An assembly with the models fat-tree, gossip and sir, and their twins, for the suites 'state' and 'default'."
);
Option<DirectoryInfo> data = new Option<DirectoryInfo>("--data")
{
    Description = "A folder with Kdl.gml and s38417.bench at any depth. Without it, small samples stand in.",
}.AcceptExistingOnly();

RootCommand root = new("Benchmarks Warpline. Each run is a process of its own, with default settings.")
{
    suites,
    repeats,
    only,
    yardstick,
    ross,
    rootSim,
    simSharp,
    against,
    tool,
    models,
    data,
};
root.SetAction(parsed =>
{
    var setup = new Setup(
        parsed.GetValue(yardstick),
        parsed.GetValue(ross),
        parsed.GetValue(rootSim),
        parsed.GetValue(data),
        parsed.GetValue(models),
        parsed.GetValue(simSharp)
    );
    Setup.Tool = parsed.GetValue(tool)?.FullName ?? Setup.Tool;
    string[] chosen = parsed.GetValue(suites)!;
    bool Wanted(string suite) => chosen.Contains(suite) || chosen.Contains("all");
    try
    {
        var wanted = Suites.All.Where(suite => Wanted(suite.Key));
        foreach (Contest contest in wanted.SelectMany(suite => suite.Value(setup)))
        {
            contest.Run(Math.Max(1, parsed.GetValue(repeats)), parsed.GetValue(only), parsed.GetValue(against));
        }

        if (Wanted("predict"))
        {
            Predictions.Run(parsed.GetValue(only));
        }
    }
    catch (BenchmarkException error)
    {
        Console.Error.WriteLine($"error: {error.Message}");
        return 1;
    }

    if (Wanted("scale"))
    {
        Scale.Run();
    }

    return Wanted("micro") ? RunMicrobenchmarks() : 0;
});
return root.Parse(args).Invoke();

static int RunMicrobenchmarks()
{
    IConfig config = DefaultConfig
        .Instance.AddJob(Job.ShortRun.WithToolchain(InProcessEmitToolchain.Instance))
        .WithArtifactsPath(Path.Combine(Path.GetTempPath(), "warpline-benchmarks"));
    var reports = BenchmarkRunner.Run(typeof(Setup).Assembly, config).SelectMany(summary => summary.Reports);
    return reports.All(report => report.Success) ? 0 : 1;
}

static Option<FileInfo> Executable(string name, string description) =>
    new Option<FileInfo>(name) { Description = description }.AcceptExistingOnly();
