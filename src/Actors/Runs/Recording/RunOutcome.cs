using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Why a driver returned. A status of running means that it handed the run over to the next coordinator.
/// </summary>
internal sealed record RunOutcome(RunStatus Status)
{
    public RunResult? Result { get; init; }

    /// <summary>The figures up to where a run failed, or was paused or cancelled, if they are known.</summary>
    public RunResult? Partial { get; init; }

    /// <summary>The run is to go back, and run again up to this event.</summary>
    public LastEvent? Replay { get; init; }

    /// <summary>The committed event that failed.</summary>
    public Failure? Failure { get; init; }

    /// <summary>What was wrong with the model or its settings, if the run failed before any event did.</summary>
    public string? Error { get; init; }

    /// <summary>The outcome of a run that a user has paused or cancelled.</summary>
    public static RunOutcome Of(RunRequest request) =>
        new(request == RunRequest.Pause ? RunStatus.Paused : RunStatus.Cancelled);

    /// <summary>
    /// Whether the run may be resumed. A failed run may, since a larger budget or another cluster may carry it further.
    /// </summary>
    public bool IsResumable(bool extensible) =>
        Status is RunStatus.Paused or RunStatus.Failed || (Status == RunStatus.Finished && extensible);
}
