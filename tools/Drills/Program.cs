using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Drills;
using Warpline.Drills.Rig;

Option<bool> postgres = new("--postgres")
{
    Description = "Use a private PostgreSQL server instead of SQLite.",
    Recursive = true,
};
Option<int> seed = Number("--seed", 1, "Picks the faults.");
Option<int> faults = Number("--faults", 50, "How many.");
Option<int> kills = Number("--kills", 4, "Workers and coordinators in turn.");
Option<int> pairs = Number("--pairs", 3, "Runs with and without.");
Option<double> every = Number("--every", 2.0, "Seconds between checkpoints.");
Option<double> seconds = Number("--seconds", 15.0, "About how long each run is.");
Option<double> gigabytes = Number("--gigabytes", 3.0, "The model's state.");
Option<bool> checkpoint = new("--checkpoint")
{
    Description = "Also measure through a checkpoint, which writes the whole state to the store.",
};

RootCommand root = new("Drills for a cluster of real processes, on Linux.")
{
    postgres,
    Drill(
        new("chaos", "Random kills, freezes, joins and leaves against one run.") { seed, faults },
        async (parsed, fleet) =>
        {
            var chaos = new Chaos(fleet, parsed.GetValue(seed), Console.WriteLine);
            JsonNode result = await chaos.RunAsync(parsed.GetValue(faults));
            Console.WriteLine(
                $"The sequential run's answer, {result["fingerprint"]}, after "
                    + $"{result["execution"]!["epochs"]} epochs and {result["execution"]!["recoveries"]} "
                    + "recoveries."
            );
        }
    ),
    Measure(new("recovery", "Time to recover from a kill, and to use a new node.") { kills }, (parsed, measure) =>
        measure.RecoveryAsync(parsed.GetValue(kills))
    ),
    Measure(
        new("checkpoints", "What checkpoints cost the large workload.") { every, seconds, pairs },
        (parsed, measure) =>
            measure.CheckpointsAsync(parsed.GetValue(every), parsed.GetValue(seconds), parsed.GetValue(pairs))
    ),
    Measure(new("memory", "Memory of one node, and of each of three.") { gigabytes, checkpoint }, (parsed, measure) =>
        measure.MemoryAsync(parsed.GetValue(gigabytes), parsed.GetValue(checkpoint))
    ),
};
return await root.Parse(args)
    .InvokeAsync(new InvocationConfiguration { ProcessTerminationTimeout = TimeSpan.FromSeconds(30) });

static Option<T> Number<T>(string name, T value, string description) =>
    new(name) { Description = description, DefaultValueFactory = _ => value };

Command Measure(Command command, Func<ParseResult, Measurements, Task> measure) =>
    Drill(command, (parsed, fleet) => measure(parsed, new Measurements(fleet, Console.WriteLine)));

Command Drill(Command command, Func<ParseResult, Fleet, Task> drill)
{
    command.SetAction(
        async (parsed, interrupted) =>
        {
            await using Postgres? server = parsed.GetValue(postgres) ? new Postgres() : null;
            using var bench = new Bench();
            try
            {
                string store = server is null ? bench.PathOf("store.db") : (await server.CreateAsync()).Url;
                using var fleet = new Fleet(bench, store);
                await drill(parsed, fleet).WaitAsync(interrupted);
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
