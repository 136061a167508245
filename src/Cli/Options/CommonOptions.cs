using System.CommandLine;
using Warpline.Cli.Platform;
using Warpline.Storage;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Options;

/// <summary>Options that several commands take. </summary>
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

    private static string? StoreInEnvironment =>
        Environment.GetEnvironmentVariable(StoreVariable) is { Length: > 0 } named ? named : null;

    /// <summary>Whether the user chose a store, by the option or in the environment.</summary>
    public static bool NamesStore(this ParseResult parsed) =>
        (parsed.GetValue(Store) ?? StoreInEnvironment) is not null;

    public static StoreAddress ReadStore(this ParseResult parsed) =>
        StoreAddress.Parse(parsed.GetValue(Store) ?? StoreInEnvironment ?? StoreAddress.DefaultFile);

    public static Akka.Configuration.Config? ReadConfig(this ParseResult parsed)
    {
        if (parsed.GetValue(Config) is not { } path)
        {
            return null;
        }

        return Overrides.Read(new InputFile(path, Files.Read(path)));
    }
}
