using System.Text.Json.Serialization;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Messaging;

/// <summary>What the coordinator and a node say to each other, apart from the protocols' own messages.</summary>
[JsonDerivedType(typeof(GetStatus), "get-status")]
[JsonDerivedType(typeof(NodeStatus), "status")]
[JsonDerivedType(typeof(Prepare), "prepare")]
[JsonDerivedType(typeof(Prepared), "prepared")]
[JsonDerivedType(typeof(Begin), "begin")]
[JsonDerivedType(typeof(Depart), "depart")]
[JsonDerivedType(typeof(Capture), "capture")]
[JsonDerivedType(typeof(Captured), "captured")]
[JsonDerivedType(typeof(TakeLiveSnapshot), "take-live-snapshot")]
[JsonDerivedType(typeof(LiveSnapshotTaken), "live-snapshot-taken")]
[JsonDerivedType(typeof(WriteParts), "write")]
[JsonDerivedType(typeof(Written), "written")]
[JsonDerivedType(typeof(EndEpoch), "end")]
[JsonDerivedType(typeof(Done), "done")]
[JsonDerivedType(typeof(Refusal), "refusal")]
internal abstract record Control;

/// <summary>A request or its reply. A request is repeated until it is answered, and carried out once.</summary>
internal sealed record Call(long Id, Control Body);

internal sealed record GetStatus : Control;

/// <summary>An LP's work so far in its epoch.</summary>
internal sealed record LpLoad(int Lp, double BusySeconds, long Processed, long Executed);

/// <param name="Name">The node's name.</param>
/// <param name="Lps">How many LPs it offers.</param>
/// <param name="Draining">Whether it has been told to stop, and is waiting to hand its work over.</param>
/// <param name="MemoryBytes">Its process's working set.</param>
/// <param name="Epoch">The epoch that it hosts.</param>
/// <param name="Loads">Its LPs' work in that epoch.</param>
/// <param name="Broken">Why one of those LPs has stopped, if one has.</param>
internal sealed record NodeStatus(
    string Name,
    int Lps,
    bool Draining,
    long MemoryBytes,
    EpochId? Epoch,
    LpLoad[] Loads,
    Refusal? Broken
) : Control
{
    /// <summary>A sentence that names a handler which seems to hang, if one does.</summary>
    public string? Hang { get; init; }

    /// <summary>The most memory that its process may have.</summary>
    public long MemoryLimit { get; init; }
}

/// <summary>
/// Makes a node build its LPs, and restore them if there is a checkpoint.
/// </summary>
/// <param name="Epoch">The new epoch.</param>
/// <param name="Coordinator">The path of the coordinator's actor.</param>
/// <param name="Execution">The protocol and its tuning.</param>
/// <param name="Lps">How many LPs there are on all nodes.</param>
/// <param name="Runs">The placement of the components, as <see cref="Placement.Partition.Runs"/> encodes it.</param>
internal sealed record Prepare(EpochId Epoch, string Coordinator, ExecutionOptions Execution, int Lps, int[] Runs)
    : Control
{
    /// <summary>The first of this node's LPs.</summary>
    public int FirstLp { get; init; }

    /// <summary>How many LPs this node has.</summary>
    public int LpCount { get; init; }

    /// <summary>The checkpoint to restore, if there is one.</summary>
    public string? Checkpoint { get; init; }

    /// <summary>That checkpoint's parts.</summary>
    public PartInfo[] Parts { get; init; } = [];

    /// <inheritdoc cref="Hosting.NodeContext.KnownLookahead"/>
    public double? Lookahead { get; init; }

    /// <inheritdoc cref="Tuning.Demoted"/>
    public IReadOnlyList<Demotion> Demoted { get; init; } = [];

    /// <inheritdoc cref="Tuning.Last"/>
    public LastEvent? Last { get; init; }

    /// <inheritdoc cref="Manifest.Inheritance"/>
    public Checkpoints.Inheritance? Inheritance { get; init; }

    /// <inheritdoc cref="Tuning.IsAutomatic"/>
    public bool IsAutomatic { get; init; }

    /// <summary>Whether the LPs take over the components that the node's last ones handed over.</summary>
    public bool TakesOver { get; init; }

    /// <summary>Whether the run is under way on other nodes, which will send this one all its components.</summary>
    public bool IsNewcomer { get; init; }

    /// <summary>How many components come from other nodes.</summary>
    public int Arrivals { get; init; }

    /// <summary>About how many pending events a newcomer gets with each of them.</summary>
    public double EventsPerComponent { get; init; }
}

/// <summary>The paths of a node's LPs, and of the relay that reports for them if they have one.</summary>
internal sealed record Prepared(string[] Lps, string? Relay) : Control;

/// <summary>
/// Gives a node the paths of all LPs, the number under which its relay or first LP reports, and the count of nodes.
/// </summary>
internal sealed record Begin(EpochId Epoch, string[] Lps, int Reporter, int Nodes) : Control;

/// <summary>The path of a node's actor, with its LPs in the next phase.</summary>
internal sealed record Destination(string Node, int FirstLp, int Lps);

/// <summary>Makes a node send other nodes the components that the next phase gives them.</summary>
internal sealed record Depart(EpochId Epoch, Prepare Next, Destination[] Destinations) : Control;

internal enum CaptureKind
{
    /// <summary>Copy the state for <see cref="WriteParts"/>; the totals leave out what the parts hold.</summary>
    Checkpoint,

    /// <summary>The totals of everything.</summary>
    Result,

    /// <summary>Each component's measured load, and the node's speed.</summary>
    Load,

    /// <summary>
    /// End the LPs, and keep their components for the next phase. The totals leave out what those hold.
    /// </summary>
    Handover,

    /// <summary>The field whose saving costs most.</summary>
    SavingCost,
}

internal sealed record Capture(EpochId Epoch, CaptureKind Kind) : Control
{
    /// <summary>For the result of a run that has finished, its end. The [AtEnd] methods then run first.</summary>
    public RunEnd? End { get; init; }
}

/// <summary>A node's merged totals, or its loads by block of components.</summary>
internal sealed record Captured(byte[] Totals, double[] Loads) : Control
{
    public Statistics.SavingCost? SavingCost { get; init; }

    /// <summary>How fast each of its LPs' threads does a fixed piece of work.</summary>
    public double Speed { get; init; }
}

/// <summary>Asks for approximate statistics, without stopping the LPs.</summary>
internal sealed record TakeLiveSnapshot(EpochId Epoch, double Gvt) : Control;

internal sealed record LiveSnapshotTaken(LiveSnapshot Snapshot) : Control;

/// <summary>Makes a node store the copy that its last <see cref="Capture"/> made.</summary>
internal sealed record WriteParts(EpochId Epoch, string Checkpoint) : Control;

internal sealed record Written(PartInfo[] Parts) : Control;

internal sealed record EndEpoch(EpochId Epoch) : Control;

internal sealed record Done : Control;
