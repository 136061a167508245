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
[JsonDerivedType(typeof(Capture), "capture")]
[JsonDerivedType(typeof(Captured), "captured")]
[JsonDerivedType(typeof(TakeGlance), "glance")]
[JsonDerivedType(typeof(Glanced), "glanced")]
[JsonDerivedType(typeof(WriteParts), "write")]
[JsonDerivedType(typeof(Written), "written")]
[JsonDerivedType(typeof(EndEpoch), "end")]
[JsonDerivedType(typeof(Done), "done")]
[JsonDerivedType(typeof(Refusal), "refusal")]
internal abstract record Control;

/// <summary>A request or its reply. A request is repeated until it is answered, and carried out once.</summary>
internal sealed record Call(long Id, Control Body);

/// <summary>Names one epoch of one run.</summary>
internal readonly record struct EpochId(string Run, int Number)
{
    public override string ToString() => $"{Run}-{Number}";
}

internal sealed record GetStatus : Control;

/// <summary>An LP's work so far in its epoch.</summary>
internal sealed record LpLoad(int Lp, double BusySeconds, long Processed, long Executed);

/// <param name="Name">The node's name.</param>
/// <param name="Lps">How many LPs it offers.</param>
/// <param name="Draining">It has been told to stop, and waits to hand its work over.</param>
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
) : Control;

/// <summary>
/// Makes a node build its LPs, from <paramref name="FirstLp"/> on, and restore them if there is a checkpoint.
/// </summary>
internal sealed record Prepare(
    EpochId Epoch,
    string Coordinator,
    ExecutionOptions Execution,
    int Lps,
    int[] Runs,
    int FirstLp,
    int LpCount,
    string? Checkpoint,
    PartInfo[] Parts
) : Control;

/// <summary>The paths of a node's LPs, and of the relay that reports for them if they have one.</summary>
internal sealed record Prepared(string[] Lps, string? Relay) : Control;

/// <summary>Introduces all LPs to a node, with the number under which it, or its first LP, reports.</summary>
internal sealed record Begin(EpochId Epoch, string[] Lps, int Reporter) : Control;

internal enum CaptureKind
{
    /// <summary>Copy the state for <see cref="WriteParts"/>; the totals leave out what the parts hold.</summary>
    Checkpoint,

    /// <summary>The totals of everything.</summary>
    Result,

    /// <summary>Each component's measured load.</summary>
    Load,
}

internal sealed record Capture(EpochId Epoch, CaptureKind Kind) : Control;

/// <summary>A node's merged totals, or its loads by block of components.</summary>
internal sealed record Captured(byte[] Totals, double[] Loads) : Control;

/// <summary>Asks for a look at the LPs while they run.</summary>
internal sealed record TakeGlance(EpochId Epoch, double Gvt) : Control;

internal sealed record Glanced(LiveSnapshot Snapshot) : Control;

internal sealed record WriteParts(EpochId Epoch, string Checkpoint) : Control;

internal sealed record Written(PartInfo[] Parts) : Control;

internal sealed record EndEpoch(EpochId Epoch) : Control;

internal sealed record Done : Control;

internal enum RefusalKind
{
    /// <summary>The model is wrong; trying again would not help.</summary>
    Model,

    /// <summary>The store could not be reached or written.</summary>
    Store,

    /// <summary>The checkpoint is damaged.</summary>
    Damaged,

    /// <summary>The node no longer hosts that epoch.</summary>
    Stale,

    /// <summary>Anything else that stopped an LP.</summary>
    Broken,
}

internal sealed record Refusal(RefusalKind Kind, string Message) : Control
{
    /// <summary>Where a fault in the engine was, for a bug report.</summary>
    public string Stack { get; init; } = "";

    public static Refusal Of(Exception error) =>
        error switch
        {
            RefusedException refused => refused.Refusal,
            ModelException or SimulationException => new(RefusalKind.Model, error.Message),
            StoreException => new(RefusalKind.Store, error.Message),
            DamagedException => new(RefusalKind.Damaged, error.Message),
            OperationCanceledException => new(RefusalKind.Stale, "The epoch has ended."),
            _ => new(RefusalKind.Broken, $"{error.GetType().Name}: {error.Message}") { Stack = error.StackTrace ?? "" },
        };
}

/// <summary>A node could not do what the coordinator asked.</summary>
internal sealed class RefusedException(Refusal refusal) : Exception(refusal.Message)
{
    public Refusal Refusal => refusal;
}
