using Warpline.LpActors;
using Warpline.Plans;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>What a node needs from the process around it.</summary>
/// <param name="Name">The node's name.</param>
/// <param name="Lps">How many LPs it offers.</param>
/// <param name="StartLp">
/// Has an entity made for an LP: through the shard region on a cluster, directly in one process.
/// </param>
/// <param name="LoadPlan">Builds the model of a run.</param>
/// <param name="Snapshots">Opens the store of checkpoints.</param>
internal sealed record NodeServices(
    string Name,
    int Lps,
    Action<LpHandle> StartLp,
    Func<string, Task<ModelPlan>> LoadPlan,
    Func<Task<SnapshotStore>> Snapshots
)
{
    /// <summary>Reaches other nodes, to send them components. Null if this one cannot.</summary>
    public Connector? Connect { get; init; }
}
