using Warpline.Bundles;
using Warpline.Checkpoints;
using Warpline.Components;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Testing;

namespace Warpline.Cli.Running;

/// <summary>Makes a stepper for a stored run, in this process.</summary>
internal static class StoredStepper
{
    /// <param name="name">The run's name.</param>
    /// <param name="snapshot">The run, with the checkpoint to begin from.</param>
    /// <param name="change">Changes what is recorded.</param>
    /// <param name="watched">The name of a component whose last events are to be kept.</param>
    public static Stepper Of(string name, RunSnapshot snapshot, Func<RunOptions, RunOptions> change, string? watched)
    {
        RunSpec spec = snapshot.Bundle.Spec;
        if (snapshot.Manifest is null && spec.From is { } parent)
        {
            throw new ModelException(
                $"'{name}' is a fork, and has no checkpoint that early. Its parent is '{parent.Run}'."
            );
        }

        RunOptions options = change(
            spec.Options with
            {
                Trace = null,
                TraceFrom = 0,
                TraceUntil = null,
                Log = null,
                LogOnly = null,
            }
        );
        ModelPlan plan = ModelLoader.Plan(
            snapshot.Bundle with
            {
                Spec = spec with { Options = options },
            },
            unloads: false
        );
        if (Warpline.Federating.TimeManager.MembersOf(plan).Any())
        {
            throw new ModelException($"The run '{name}' has federates, so it cannot be repeated without them.");
        }

        if (snapshot.Manifest is { } manifest && !CheckpointSignature.Fits(manifest.Signature, plan))
        {
            throw new ModelException(
                "The checkpoint does not fit the model: its Build gives other groups than before."
            );
        }

        RecentEvents? recent = watched is null ? null : new RecentEvents(ComponentPatterns.Find(plan, watched));
        return new Stepper(plan, snapshot.Checkpoint, engine => engine.Context.Recent = recent);
    }
}
