using System.CommandLine;
using Warpline.Cli.Targets;
using Warpline.Runs;

namespace Warpline.Cli.Options;

/// <summary>Reads the options that say how a fork differs from its parent.</summary>
internal static class ForkOptions
{
    public static readonly Argument<string?> Rebuilt = new("TARGET")
    {
        Description = "Rebuilt code to go on with: an assembly, a project or a scenario. Default: the stored code.",
        Arity = ArgumentArity.ZeroOrOne,
    };

    /// <summary>Fetches a stored run with its newest checkpoint that is not after a time.</summary>
    public static async Task<RunSnapshot> SnapshotAsync(
        this ParseResult parsed,
        string name,
        double latest,
        bool withParts
    )
    {
        RunSnapshot? snapshot = null;
        await parsed.WithRunsAsync(async runs =>
        {
            snapshot = await runs.SnapshotAsync(name, latest, withParts);
            return 0;
        });
        return snapshot!;
    }

    /// <summary>The parent's target, with the command line's changes.</summary>
    public static Target ReadChanges(this ParseResult parsed, Fork fork)
    {
        RunOptions before = fork.Base.Options;
        return fork.Base with
        {
            Settings = [.. fork.Base.Settings, .. parsed.ReadSettings()],
            Options = before with
            {
                Until = parsed.Read<double>(ModelOptions.Until) ?? before.Until,
                Warmup = parsed.Read<double>(ModelOptions.Warmup) ?? before.Warmup,
                Seed = parsed.Read<long>(ModelOptions.Seed) ?? before.Seed,
                StopWhen = parsed.ReadStopRules() is { } rules ? (rules == "off" ? null : rules) : before.StopWhen,
                PerComponent = parsed.GetValue(ModelOptions.PerComponent) || before.PerComponent,
            },
        };
    }
}
