using System.Text.Json.Nodes;

namespace Warpline.Cli.Sweeps;

/// <summary>Somewhere that a sweep's runs can be made.</summary>
internal interface IRunner
{
    /// <summary>How many runs it takes at once.</summary>
    int Jobs { get; }

    /// <summary>Returns the run's result document.</summary>
    Task<JsonObject> RunAsync(Replication run, CancellationToken stop);
}
