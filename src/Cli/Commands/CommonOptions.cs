using System.CommandLine;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

/// <summary>Options that several commands take. Values are read as text, so that every error reads alike.</summary>
internal static class CommonOptions
{
    public const string StoreVariable = "WARPLINE_STORE";

    public static readonly Option<bool> Json = new("--json")
    {
        Description = "Print exactly one JSON document.",
        Recursive = true,
    };
    public static readonly Option<string> Store = Text(
        "--store",
        "FILE|postgres://…",
        $"Where runs and checkpoints are kept. Default: ${StoreVariable}, else {StoreAddress.DefaultFile}."
    );
    public static readonly Option<string> Out = Text(
        "--out",
        "DIR",
        "Write the result, its statistics and the model's files to a folder."
    );
    public static readonly Option<string> Config = Text(
        "--config",
        "FILE",
        "HOCON that overrides the engine's defaults."
    );
    public static readonly Argument<string> Run = new("RUN") { Description = "The run's name." };

    public static Option<string> Text(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Option<string[]> Pairs(string name, string value, string description) =>
        new(name) { HelpName = value, Description = description };

    public static Command With(this Command command, params IEnumerable<Option> options)
    {
        foreach (Option option in options)
        {
            command.Add(option);
        }

        return command;
    }

    /// <summary>An option's value, or null if it was not given.</summary>
    public static T? Read<T>(this ParseResult parsed, Option<string> option)
        where T : struct =>
        parsed.GetValue(option) is { } text
            ? (T)Parameter.Parse(option.Name, typeof(T), text, _ => throw new NotSupportedException())
            : null;

    public static int? ReadCount(this ParseResult parsed, Option<string> option, int most = int.MaxValue) =>
        parsed.Read<int>(option) is var count && (count < 1 || count > most)
            ? throw new ModelException(
                $"{option.Name} must be {(count < 1 ? "at least 1" : $"at most {most}")}, not {count}."
            )
            : count;

    public static IEnumerable<KeyValuePair<string, string>> ReadPairs(
        this ParseResult parsed,
        Option<string[]> option
    ) =>
        (parsed.GetValue(option) ?? []).Select(pair =>
            pair.Split('=', 2) is [{ Length: > 0 } key, var value]
                ? KeyValuePair.Create(key.Trim(), value)
                : throw new ModelException($"{option.Name} takes {option.HelpName}, not '{pair}'.")
        );

    public static bool NamesStore(this ParseResult parsed) =>
        parsed.GetValue(Store) is not null || Environment.GetEnvironmentVariable(StoreVariable) is { Length: > 0 };

    public static StoreAddress ReadStore(this ParseResult parsed) =>
        StoreAddress.Parse(
            parsed.GetValue(Store)
                ?? (
                    Environment.GetEnvironmentVariable(StoreVariable) is { Length: > 0 } named
                        ? named
                        : StoreAddress.DefaultFile
                )
        );

    public static Akka.Configuration.Config? ReadConfig(this ParseResult parsed)
    {
        if (parsed.GetValue(Config) is not { } path)
        {
            return null;
        }

        return Overrides.Read(new InputFile(path, Targets.Files.Read(path)));
    }
}
