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

    /// <summary>Whether it began from another run's checkpoint, and so has no start of its own.</summary>
    public bool IsFork { get; init; }

    /// <summary>Whether no component may do I/O or wait for a program outside, which a replay would repeat.</summary>
    public bool RepeatsHarmlessly =>
        !Plan.Groups.Exists(group =>
            group.IsConservative || group.HasClock || group.Type.IsAssignableTo(typeof(Federate))
        );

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
        new(plan, spec.Execution)
        {
            Extensible = spec.Extensible,
            CheckpointSeconds = spec.CheckpointSeconds,
            IsFork = spec.From is not null,
        };
}
