using Warpline.Bundles;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>What a driver is to do.</summary>
internal sealed record RunOrder(ModelPlan Plan, ExecutionOptions Execution)
{
    /// <summary>Whether to checkpoint at the end.</summary>
    public bool Extensible { get; init; }

    /// <summary>Null for the configured default; infinite for none.</summary>
    public double? CheckpointSeconds { get; init; }

    /// <summary>How many LPs the run asks for, or null for as many as the nodes offer.</summary>
    public int? Lps =>
        Execution.Protocol.IsSequential() ? 1
        : Execution.LpPerComponent ? Plan.Components
        : Execution.Lps;

    public static RunOrder Of(ModelPlan plan, RunSpec spec) =>
        new(plan, spec.Execution) { Extensible = spec.Extensible, CheckpointSeconds = spec.CheckpointSeconds };
}

/// <summary>
/// Why a driver returned. A status of running means that it handed the run over to the next coordinator.
/// </summary>
internal sealed record RunOutcome(RunStatus Status)
{
    public RunResult? Result { get; init; }

    /// <summary>The committed event that failed.</summary>
    public Failure? Failure { get; init; }

    /// <summary>What was wrong with the model or its settings, if the run failed before any event did.</summary>
    public string? Error { get; init; }

    /// <summary>A failed run keeps them, since a larger budget or another cluster may carry it further.</summary>
    public bool KeepsCheckpoints(bool extensible) =>
        Status is RunStatus.Paused or RunStatus.Failed || (Status == RunStatus.Finished && extensible);
}
