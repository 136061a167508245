using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Output;

/// <summary>The order of runs on the dashboard and in the metrics, which have room for only some of them.</summary>
internal static class RunListing
{
    /// <summary>Takes runs from the oldest to the newest. Returns those under way first, then the newest.</summary>
    public static RunView[] ActiveFirst(IEnumerable<RunView> runs) =>
        [.. runs.Reverse().OrderBy(run => run.Status is not (RunStatus.Running or RunStatus.Recovering))];
}
