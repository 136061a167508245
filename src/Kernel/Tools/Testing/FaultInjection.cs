namespace Warpline.Testing;

/// <summary>What the seeded scheduler does to a run. Chances are for each message, or each step.</summary>
internal sealed record FaultInjection
{
    public double Drop { get; init; }

    public double Duplicate { get; init; }

    /// <summary>The chance that a message is delivered out of turn.</summary>
    public double Reorder { get; init; }

    /// <summary>The chance of beginning a checkpoint.</summary>
    public double Checkpoint { get; init; }

    /// <summary>The chance of losing the epoch, and going back to the last checkpoint on a new placement.</summary>
    public double Crash { get; init; }

    /// <summary>
    /// The chance that a cut leads to no checkpoint, but to the next protocol and placement, in memory.
    /// </summary>
    public double Switch { get; init; }

    /// <summary>
    /// The chance that such a switch writes the components and reads them, as a move between nodes does.
    /// </summary>
    public double Move { get; init; }

    public int MaxCrashes { get; init; } = 3;

    /// <summary>Whether components are scattered at random instead of placed well.</summary>
    public bool Scatter { get; init; }

    public int MaxTurn { get; init; } = 64;

    /// <summary>How many LPs report through one relay, as a node's do. With 0 each reports for itself.</summary>
    public int LpsPerNode { get; init; }
}
