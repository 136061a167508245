using System.Text.Json.Nodes;
using Warpline.Runs;

namespace Warpline.Cli.Sweeps;

/// <summary>Spreads each run over this process's LPs, for a model so large that only one fits in memory.</summary>
internal sealed class EmbeddedRunner(int jobs, EmbeddedHost host, ExecutionOptions execution) : IRunner
{
    public int Jobs => jobs;

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
    {
        var record = new RunRecord(run.Key);
        RunOutcome outcome = await host.RunAsync(new RunOrder(run.Plan(), execution), record, stop);
        return ResultDocument.Of(run.Key, outcome, record.Progress);
    }
}
