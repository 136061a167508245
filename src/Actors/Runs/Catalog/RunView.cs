using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A run as clients see it. <paramref name="CheckpointGvt"/> is null until it has a checkpoint.</summary>
internal sealed record RunView(
    string Run,
    RunStatus Status,
    string Model,
    int Epoch,
    double? CheckpointGvt,
    RunProgress Progress
)
{
    public bool IsActive => Status <= RunStatus.Recovering;
}
