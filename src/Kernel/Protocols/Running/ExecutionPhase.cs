namespace Warpline;

/// <summary>A stretch of a run under <see cref="Protocol.Auto"/>, with one protocol and one number of LPs.</summary>
public sealed record ExecutionPhase
{
    /// <summary>The simulated time at which it began.</summary>
    public double From { get; init; }

    /// <summary>How its LPs kept in step.</summary>
    public Protocol Protocol { get; init; }

    /// <summary>How many LPs it had.</summary>
    public int Lps { get; init; }

    /// <summary>How many nodes those were on.</summary>
    public int Nodes { get; init; } = 1;

    /// <summary>A sentence that says why it was chosen.</summary>
    public string Reason { get; init; } = "";

    /// <summary>How many events it ran and did not undo.</summary>
    public long Events { get; init; }
}
