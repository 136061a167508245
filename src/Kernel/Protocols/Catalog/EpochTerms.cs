using Warpline.Placement;
using Warpline.Plans;

namespace Warpline.Protocols;

/// <summary>What the coordinator and every LP agree on for one epoch.</summary>
internal sealed record EpochTerms(int Epoch, ModelPlan Plan, Protocol Protocol, Partition Partition, Tuning Tuning)
{
    /// <inheritdoc cref="Hosting.NodeContext.KnownLookahead"/>
    public double? Lookahead { get; init; }
}
