namespace Warpline.Storage;

internal enum RunEventKind
{
    Start,
    Checkpoint,
    Join,
    Leave,
    Loss,
    Recovery,
    Rebalance,
    Warning,
}

/// <summary>An entry in a run's timeline.</summary>
internal sealed record RunEvent(DateTimeOffset At, RunEventKind Kind, double Gvt, string Text)
{
    /// <summary>Increases along the timeline; given by the store.</summary>
    public long Number { get; init; }
}
