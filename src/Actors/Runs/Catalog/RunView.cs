using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>Some of a store's runs, and how many it has of each status.</summary>
internal sealed record RunOverview(RunView[] Runs, IReadOnlyDictionary<RunStatus, int> Counts);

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
