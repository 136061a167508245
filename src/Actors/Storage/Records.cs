using System.Text.Json.Nodes;
using Warpline.Bundles;

namespace Warpline.Storage;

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

/// <summary>What a user has asked of a run that its coordinator has yet to do.</summary>
internal enum RunRequest
{
    None,
    Pause,
    Cancel,
}

/// <summary>One part of a checkpoint, and the range of components that it may hold.</summary>
internal sealed record PartInfo(long Number, int First, int Last);

/// <summary>A piece of an output file, stored as a blob under its hash.</summary>
internal sealed record Segment(string File, string Hash);

/// <summary>Makes a checkpoint whole. It is written after every part.</summary>
/// <param name="Id">The checkpoint's persistence id: the run, the epoch and a count.</param>
/// <param name="Time">Every event before this is in it, and none after.</param>
/// <param name="Signature">Of the model's groups and fields.</param>
/// <param name="Totals">Event count, fingerprint and histograms so far.</param>
/// <param name="Parts">Its parts.</param>
/// <param name="Output">The output so far, in order.</param>
internal sealed record Manifest(
    string Id,
    double Time,
    string Signature,
    byte[] Totals,
    PartInfo[] Parts,
    Segment[] Output
)
{
    /// <summary>What was on its way to and from the federates, if the model has any.</summary>
    public string? Federation { get; init; }
}

internal sealed record CheckpointInfo(string Id, double Time);

/// <summary>A node's share of a run. <paramref name="Load"/> is the share of its LPs' time that they worked.</summary>
internal sealed record NodeShare(string Name, int Lps, int Components, double Load, long MemoryBytes);

/// <summary>Where a run stands, as its coordinator last said.</summary>
internal sealed record RunProgress
{
    public double Gvt { get; init; }

    /// <summary>Infinite if the run goes on until no event is left.</summary>
    public double Until { get; init; } = double.PositiveInfinity;

    /// <summary>Events executed and not undone.</summary>
    public long Events { get; init; }

    public NodeShare[] Nodes { get; init; } = [];

    public Federating.FederateStatus[] Federates { get; init; } = [];

    /// <summary>The LP that had the earliest event in the last GVT round.</summary>
    public int Laggard { get; init; }

    /// <summary>Totals over all epochs so far.</summary>
    public ExecutionSummary Execution { get; init; } = new() { Epochs = 0 };

    /// <summary>The time of a checkpoint that is being written.</summary>
    public double? Writing { get; init; }

    /// <summary>Whether the last epoch ended on purpose, with nothing lost. Otherwise the next is a recovery.</summary>
    public bool AtRest { get; init; } = true;
}

/// <summary>How a run ended: the document that <c>--json</c> prints, and the output files.</summary>
internal sealed record RunEnding(JsonObject Result, Segment[] Output);

internal enum RunEventKind
{
    Start,
    Checkpoint,
    Join,
    Leave,
    Loss,
    Recovery,
    Rebalance,
    Warning,
}

/// <summary>An entry in a run's timeline.</summary>
internal sealed record RunEvent(DateTimeOffset At, RunEventKind Kind, double Gvt, string Text)
{
    /// <summary>Increases along the timeline; given by the store.</summary>
    public long Number { get; init; }
}

/// <summary>A row of the table of runs.</summary>
/// <param name="Id">Never reused, unlike the name.</param>
/// <param name="Name">What users call it.</param>
/// <param name="Cluster">The cluster that is to run it; empty if a single process does.</param>
/// <param name="Status">Where it stands.</param>
/// <param name="Request">What a user has asked.</param>
/// <param name="Epoch">The newest epoch. Writes from any other are refused.</param>
/// <param name="Spec">What to simulate, and how.</param>
/// <param name="Progress">The coordinator's last word.</param>
/// <param name="Checkpoints">The whole checkpoints, newest first.</param>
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
    public bool IsActive => Status <= RunStatus.Recovering;
}
