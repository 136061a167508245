using System.CommandLine;
using Warpline.Cli.Targets;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Options;

/// <summary>The options that say what is simulated.</summary>
internal static class ModelOptions
{
    public static readonly Argument<string> Target = new("TARGET")
    {
        Description = "A bundled model's name, a scenario file, or a model's assembly or project.",
    };
    public static readonly Option<string[]> Set = Repeatable(
        "--set",
        "KEY=VALUE",
        "Set a parameter of the model. Repeatable."
    );
    public static readonly Option<string> Until = Text("--until", "T", "Run the events before this simulated time.");
    public static readonly Option<string> Warmup = Text(
        "--warmup",
        "T",
        "Leave what happens before this time out of the statistics."
    );
    public static readonly Option<string> Seed = Text("--seed", "N", "The seed of all random numbers. Default: 1.");
    public static readonly Option<bool> Approximate = new("--approximate-time")
    {
        Description = "Let messages that are sent with an interval arrive later in it, for a wider parallel window.",
    };
    public static readonly Option<bool> PerComponent = new("--per-component")
    {
        Description = "Also give each component's own statistics.",
    };
    public static readonly Option<string> SampleEvery = Text(
        "--sample-every",
        "T",
        "Sample every statistic at this interval of simulated time, into series.csv."
    );
    public static readonly Option<string> Trace = Text(
        "--trace",
        "PATTERN",
        "Write these components' committed events to trace.csv: names, with * and commas."
    );
    public static readonly Option<string> TraceFrom = Text("--trace-from", "T", "Trace no event before this time.");
    public static readonly Option<string> TraceUntil = Text(
        "--trace-until",
        "T",
        "Trace only the events before this time."
    );

    /// <summary>The options that ask for more files under <c>--out</c>.</summary>
    public static IEnumerable<Option> Recording => [SampleEvery, Trace, TraceFrom, TraceUntil];

    /// <summary>A command that takes a target and these options.</summary>
    public static Command Command(string name, string description) =>
        new(name, description) { Target, Set, Until, Warmup, Seed, Approximate };

    /// <summary>The target, with the options on top of what a scenario says.</summary>
    public static Target ReadTarget(this ParseResult parsed)
    {
        Target target = Targets.Target.Find(parsed.GetRequiredValue(Target));
        return target with
        {
            Settings = [.. target.Settings, .. parsed.ReadPairs(Set).Select(pair => new Setting(pair.Key, pair.Value))],
            Options = target.Options with
            {
                Until = parsed.Read<double>(Until) ?? target.Options.Until,
                Warmup = parsed.Read<double>(Warmup) ?? target.Options.Warmup,
                Seed = parsed.Read<long>(Seed) ?? target.Options.Seed,
                ApproximateTime = parsed.GetValue(Approximate) || target.Options.ApproximateTime,
                PerComponent = parsed.GetValue(PerComponent),
                SampleEvery = parsed.Read<double>(SampleEvery),
                Trace = parsed.GetValue(Trace),
                TraceFrom = parsed.Read<double>(TraceFrom) ?? 0,
                TraceUntil = parsed.Read<double>(TraceUntil),
            },
        };
    }
}
