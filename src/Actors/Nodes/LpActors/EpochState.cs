using Warpline.Gvt;
using Warpline.Protocols;

namespace Warpline.LpActors;

/// <summary>A copy of the coordinator's state, which other threads may read.</summary>
internal sealed record EpochState(
    CoordinatorState State,
    double Gvt,
    double Limit,
    bool IsFinished,
    long Rounds,
    Report Latest,
    Failure? Failure
)
{
    /// <inheritdoc cref="Coordinator.Last"/>
    public LastEvent? Last { get; init; }

    /// <inheritdoc cref="Coordinator.IsAtLast"/>
    public bool IsAtLast { get; init; }
}
