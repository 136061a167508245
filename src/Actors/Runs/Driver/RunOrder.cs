using Warpline.Bundles;
using Warpline.Plans;
using Warpline.Protocols;

namespace Warpline.Runs;

/// <summary>What a driver is to do.</summary>
internal sealed record RunOrder(ModelPlan Plan, ExecutionOptions Execution)
{
    /// <summary>Whether to checkpoint at the end.</summary>
    public bool Extensible { get; init; }

    /// <summary>Null for the configured default; infinite for none.</summary>
    public double? CheckpointSeconds { get; init; }

    /// <summary>How many LPs the run asks for, or null for as many as the nodes offer.</summary>
    public int? Lps
    {
        get
        {
            if (Execution.Protocol.IsSequential())
            {
                return 1;
            }

            return Execution.LpPerComponent ? Plan.Components : Execution.Lps;
        }
    }

    public static RunOrder Of(ModelPlan plan, RunSpec spec) =>
        new(plan, spec.Execution) { Extensible = spec.Extensible, CheckpointSeconds = spec.CheckpointSeconds };
}
