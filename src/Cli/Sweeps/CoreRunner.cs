using System.Text.Json.Nodes;
using Warpline.Runs;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// Gives each run a core of this machine. Independent runs need no synchronisation, so nothing is faster.
/// </summary>
internal sealed class CoreRunner(int jobs, Tuning tuning, LoadedCheckpoint? start = null) : IRunner
{
    public int Jobs => jobs;

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
    {
        LoadedCheckpoint? own = start is null ? null : start with { Inheritance = run.Target.From!.Inheritance };
        RunOutcome outcome = await SoloRun.StartAsync(run.Plan, tuning, jobs, own, stop);
        return ResultDocument.Of(run.Key, outcome, new RunProgress());
    }
}
