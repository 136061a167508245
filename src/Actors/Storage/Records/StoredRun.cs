using System.Text.Json.Nodes;
using Warpline.Bundles;

namespace Warpline.Storage;

/// <summary>
/// Where a run stands. The order matters: the states before <see cref="Paused"/> are the active ones.
/// </summary>
internal enum RunStatus
{
    Queued,
    Running,
    Recovering,
    Paused,
    Finished,
    Failed,
    Cancelled,
}

/// <summary>
/// What a user has asked of a run that its coordinator has yet to do. A later value overrides an earlier.
/// </summary>
internal enum RunRequest
{
    None,
    Pause,
    Cancel,
}

/// <summary>How a run ended: the document that <c>--json</c> prints, and the output files.</summary>
internal sealed record RunEnding(JsonObject Result, Segment[] Output);

/// <summary>A row of the table of runs.</summary>
/// <param name="Id">Never reused, unlike the name.</param>
/// <param name="Name">What users call it.</param>
/// <param name="Cluster">The cluster that is to run it; empty if a single process does.</param>
/// <param name="Status">Where it stands.</param>
/// <param name="Request">What a user has asked.</param>
/// <param name="Epoch">The newest epoch. Writes from any other are refused.</param>
/// <param name="Spec">What to simulate, and how.</param>
/// <param name="Progress">What the coordinator last published.</param>
/// <param name="Checkpoints">The complete checkpoints, newest first.</param>
/// <param name="Silence">How long ago the coordinator last wrote.</param>
internal sealed record StoredRun(
    string Id,
    string Name,
    string Cluster,
    RunStatus Status,
    RunRequest Request,
    int Epoch,
    RunSpec Spec,
    RunProgress Progress,
    CheckpointInfo[] Checkpoints,
    TimeSpan Silence
)
{
    /// <summary>An id is a GUID in hexadecimal digits.</summary>
    public const int IdLength = 32;

    public bool IsActive => Status <= RunStatus.Recovering;
}
