namespace Warpline.Storage;

/// <summary>A node's share of a run. <paramref name="Load"/> is the share of its LPs' time that they worked.</summary>
internal sealed record NodeShare(string Name, int Lps, int Components, double Load, long MemoryBytes);

/// <summary>How many times in a row a run has lost a node at about one simulated time.</summary>
internal sealed record LossStreak(int Count, double Gvt);

/// <summary>The last lines of a run's log, and the place in the log, in bytes, at which they end.</summary>
internal sealed record LogTail(string Text, long End);

/// <summary>Where a run stands, as its coordinator last said.</summary>
internal sealed record RunProgress
{
    public double Gvt { get; init; }

    /// <summary>Infinite if the run goes on until no event is left.</summary>
    public double Until { get; init; } = double.PositiveInfinity;

    /// <summary>Events executed and not undone.</summary>
    public long Events { get; init; }

    public NodeShare[] Nodes { get; init; } = [];

    public Federating.FederateStatus[] Federates { get; init; } = [];

    /// <summary>The LP that had the earliest event in the last GVT round.</summary>
    public int Laggard { get; init; }

    /// <summary>Totals over all epochs so far.</summary>
    public ExecutionSummary Execution { get; init; } = new() { Epochs = 0 };

    /// <summary>The time of a checkpoint that is being written.</summary>
    public double? Writing { get; init; }

    /// <summary>Whether the last epoch ended on purpose, with nothing lost. Otherwise the next is a recovery.</summary>
    public bool AtRest { get; init; } = true;

    /// <summary>The key of the cluster's node that has taken the run and has not given it back.</summary>
    public string? Owner { get; init; }

    /// <summary>Simulated time for each second of the newest epoch.</summary>
    public double Speed { get; init; }

    public LossStreak? Losses { get; init; }

    /// <summary>Null if nothing has been logged.</summary>
    public LogTail? Log { get; init; }

    /// <summary>The seconds that the last checkpoint took, to copy and to write.</summary>
    public double? CheckpointCost { get; init; }
}
