namespace Warpline.Storage;

/// <summary>One part of a checkpoint, and the range of components that it may hold.</summary>
internal sealed record PartInfo(long Number, int First, int Last);

/// <summary>A piece of an output file, stored as a blob under its hash.</summary>
internal sealed record Segment(string File, string Hash);

/// <summary>
/// Describes a checkpoint. It is written after all the parts, so a checkpoint that has one is complete.
/// </summary>
/// <param name="Id">The checkpoint's persistence id: the run, the epoch and a count.</param>
/// <param name="Time">Every event before this is in it, and none after.</param>
/// <param name="Signature">
/// Identifies the model's groups and fields, which must be the same when it is restored.
/// </param>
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
    /// <summary>The manifest's number among its checkpoint's snapshots. Parts have higher numbers.</summary>
    public const long SnapshotNumber = 0;

    /// <summary>What was on its way to and from the federates, if the model has any.</summary>
    public string? Federation { get; init; }

    /// <summary>How long the log is.</summary>
    public long LogBytes { get; init; }

    /// <summary>Null unless it is a copy of another run's checkpoint, which this run is a fork of.</summary>
    public Checkpoints.Inheritance? Inheritance { get; init; }
}

internal sealed record CheckpointInfo(string Id, double Time);
