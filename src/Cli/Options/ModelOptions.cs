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

    public static readonly Option<string> Resolution = Text(
        "--resolution",
        "DT",
        "Round event times to multiples of this, so that decimal times tie."
    );
    public static readonly Option<string[]> StopWhen = Repeatable(
        "--stop-when",
        "RULE",
        "End the run at the event that makes a rule hold, such as 'desk.served >= 1000'. Repeatable."
    );
    public static readonly Option<string> Log = Text(
        "--log",
        "debug|info|warning",
        "Print the model's log from this level up, and keep it as log.txt."
    );
    public static readonly Option<string> LogOnly = Text(
        "--log-only",
        "PATTERN",
        "Log only these components: names, with * and commas."
    );

    /// <summary>The options that ask for more files under <c>--out</c>.</summary>
    public static IEnumerable<Option> Recording => [SampleEvery, Trace, TraceFrom, TraceUntil, Log, LogOnly];

    /// <summary>The options that a result depends on.</summary>
    public static IEnumerable<Option> Simulated => [Set, Until, Warmup, Seed, Approximate, Resolution, StopWhen];

    /// <summary>A command that takes a target and these options.</summary>
    public static Command Command(string name, string description) =>
        new Command(name, description) { Target }.With(Simulated);

    /// <summary>
    /// The command that runs the same model from its start in one thread; null if this command has no target.
    /// </summary>
    public static string? SequentialCommand(this ParseResult parsed)
    {
        if (parsed.GetResult(Target) is null)
        {
            return null;
        }

        IEnumerable<string> given =
            from option in (Option[])[Set, Until, Warmup, Seed, Resolution, StopWhen]
            from token in parsed.GetResult(option)?.Tokens ?? []
            from word in (string[])[option.Name, token.Value]
            select word;
        string[] flags = parsed.GetValue(Approximate) ? [Approximate.Name] : [];
        return "warpline run "
            + Platform.Shell.Quote([parsed.GetRequiredValue(Target), .. given, .. flags, "--protocol", "sequential"]);
    }

    /// <summary>A run's options with the log that the command line asks for.</summary>
    public static RunOptions WithLog(this ParseResult parsed, RunOptions options) =>
        options with
        {
            Log = parsed.Read<SimLogLevel>(Log) ?? (parsed.GetValue(LogOnly) is null ? null : SimLogLevel.Debug),
            LogOnly = parsed.GetValue(LogOnly),
        };

    /// <summary>The parameters that the command line sets.</summary>
    public static Setting[] ReadSettings(this ParseResult parsed) =>
        [.. parsed.ReadPairs(Set).Select(pair => new Setting(pair.Key, pair.Value))];

    /// <summary>The stop rules of the command line; null if it has none.</summary>
    public static string? ReadStopRules(this ParseResult parsed) =>
        parsed.GetValue(StopWhen) is [_, ..] rules ? string.Join(';', rules) : null;

    /// <summary>The target, with the options on top of what a scenario says.</summary>
    public static Target ReadTarget(this ParseResult parsed, string? text = null)
    {
        Target target = Targets.Target.Find(text ?? parsed.GetRequiredValue(Target));
        return target with
        {
            Settings = [.. target.Settings, .. parsed.ReadSettings()],
            Options = parsed.WithLog(target.Options) with
            {
                Resolution = parsed.Read<double>(Resolution) ?? target.Options.Resolution,
                StopWhen = parsed.ReadStopRules() ?? target.Options.StopWhen,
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
