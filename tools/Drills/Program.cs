using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Drills;
using Warpline.Drills.Rig;

Option<bool> postgres = new("--postgres")
{
    Description = "Use a private PostgreSQL server instead of SQLite.",
    Recursive = true,
};
Option<int> lps = Number("--lps", 3, "LPs on each node.");
lps.Recursive = true;
Option<int> seed = Number("--seed", 1, "Picks the faults.");
Option<int> faults = Number("--faults", 50, "How many.");
Option<int> soakFaults = Number("--faults", 300, "How many.");
Option<int> runs = Number("--runs", 200, "Short runs after the faults.");
Option<int> components = Number("--components", 1 << 20, "The size of the PHOLD model.");
Option<int> manyComponents = Number("--components", 20_000_000, "The size of the PHOLD model.");
Option<int> stateBytes = Number("--state-bytes", 0, "More state for each component.");
Option<int> count = Number("--checkpoints", 3, "How many.");
Option<double> largeEvery = Number("--every", 30.0, "Seconds between checkpoints.");
Option<int> kills = Number("--kills", 4, "Workers and coordinators in turn.");
Option<int> pairs = Number("--pairs", 3, "Runs with and without.");
Option<double> every = Number("--every", 2.0, "Seconds between checkpoints.");
Option<double> seconds = Number("--seconds", 15.0, "About how long each run is.");
Option<double> gigabytes = Number("--gigabytes", 3.0, "The model's state.");
Option<int> links = Number("--links", 0, "Measure an epidemic with so many links instead.");
Option<int> joinComponents = Number("--components", 5_000_000, "The size of the PHOLD model.");
Option<double> joinSeconds = Number("--seconds", 10.0, "For how long its speed is measured, before and after.");

RootCommand root = new("Drills for a cluster of real processes, on Linux.")
{
    postgres,
    lps,
    Drill(
        new("chaos", "Random kills, freezes, joins and leaves against one run.") { seed, faults },
        async (parsed, fleet) =>
        {
            var chaos = new Chaos(fleet, parsed.GetValue(seed), Console.WriteLine);
            JsonNode result = await chaos.RunAsync(parsed.GetValue(faults));
            Console.WriteLine(Answers.Describe(result));
        }
    ),
    OnBench(
        new("soak", "Many faults and many runs, after which nothing may have grown. It needs root.")
        {
            seed,
            soakFaults,
            runs,
        },
        (parsed, bench) =>
            new Soak(bench, parsed.GetValue(seed), Console.WriteLine) { Lps = parsed.GetValue(lps) }.RunAsync(
                parsed.GetValue(soakFaults),
                parsed.GetValue(runs)
            )
    ),
    Measure(
        new("large", "What checkpoints add to the memory of two nodes.")
        {
            manyComponents,
            stateBytes,
            largeEvery,
            count,
        },
        (parsed, measure) =>
            measure.LargeAsync(
                parsed.GetValue(manyComponents),
                parsed.GetValue(stateBytes),
                parsed.GetValue(largeEvery),
                parsed.GetValue(count)
            )
    ),
    Measure(
        new("recovery", "Time to recover from a kill, and to use a new node.") { kills, components },
        (parsed, measure) => measure.RecoveryAsync(parsed.GetValue(kills), parsed.GetValue(components))
    ),
    Measure(
        new("checkpoints", "What checkpoints cost a run.") { components, every, seconds, pairs },
        (parsed, measure) =>
            measure.CheckpointsAsync(
                parsed.GetValue(components),
                parsed.GetValue(every),
                parsed.GetValue(seconds),
                parsed.GetValue(pairs)
            )
    ),
    Measure(new("memory", "Memory of one node, and of each of three.") { gigabytes, links }, (parsed, measure) =>
        measure.MemoryAsync(parsed.GetValue(gigabytes), parsed.GetValue(links))
    ),
    Measure(
        new("join", "How long a second node stops a run, and what it adds.") { joinComponents, joinSeconds },
        (parsed, measure) => measure.JoinAsync(parsed.GetValue(joinComponents), parsed.GetValue(joinSeconds))
    ),
};
return await root.Parse(args)
    .InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromSeconds(30) });

static Option<T> Number<T>(string name, T value, string description) =>
    new(name) { Description = description, DefaultValueFactory = _ => value };

Command Measure(Command command, Func<ParseResult, Measurements, Task> measure) =>
    Drill(command, (parsed, fleet) => measure(parsed, new Measurements(fleet, Console.WriteLine)));

Command Drill(Command command, Func<ParseResult, Fleet, Task> drill) => OnBench(command, async (parsed, bench) =>
    {
        Postgres? server = parsed.GetValue(postgres) ? await bench.Own(new Postgres()).CreateAsync() : null;
        using var fleet = new Fleet(bench, server?.Url ?? bench.PathOf("store.db")) { Lps = parsed.GetValue(lps) };
        await drill(parsed, fleet);
    });

static Command OnBench(Command command, Func<ParseResult, Bench, Task> drill)
{
    command.SetAction(
        async (parsed, interrupted) =>
        {
            using var bench = new Bench();
            try
            {
                await drill(parsed, bench).WaitAsync(interrupted);
                return 0;
            }
            catch (Exception error) when (error is DrillException or OperationCanceledException)
            {
                await Console.Error.WriteLineAsync($"{bench.Logs}\n{error.Message}");
                return 1;
            }
        }
    );
    return command;
}
