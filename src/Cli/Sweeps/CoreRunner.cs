using System.Text.Json.Nodes;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// Gives each run a core of this machine. Independent runs need no synchronisation, so nothing is faster.
/// </summary>
internal sealed class CoreRunner(int jobs, Tuning tuning) : IRunner
{
    public int Jobs => jobs;

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
    {
        RunOutcome outcome = await SoloRun.StartAsync(run.Plan, tuning, jobs, stop);
        return ResultDocument.Of(run.Key, outcome, new RunProgress());
    }
}
