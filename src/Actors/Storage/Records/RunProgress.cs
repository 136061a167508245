namespace Warpline.Storage;

/// <summary>A node's share of a run. <paramref name="Load"/> is the share of its LPs' time that they worked.</summary>
internal sealed record NodeShare(string Name, int Lps, int Components, double Load, long MemoryBytes);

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
}
