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

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop) =>
        ResultDocument.Of(
            run.Key,
            await SoloRun.StartAsync(() => run.Point.Target.Bind().Plan(run.Options), tuning, jobs, stop),
            new RunProgress()
        );
}

/// <summary>Spreads each run over this process's LPs, for a model of which only one fits in memory.</summary>
internal sealed class EmbeddedRunner(int jobs, EmbeddedHost host, ExecutionOptions execution) : IRunner
{
    public int Jobs => jobs;

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
    {
        var record = new RunRecord(run.Key);
        RunOutcome outcome = await host.RunAsync(
            new RunOrder(run.Point.Target.Bind().Plan(run.Options), execution),
            record,
            stop
        );
        return ResultDocument.Of(run.Key, outcome, record.Progress);
    }
}
