namespace Warpline.Protocols.Auto;

/// <summary>A way to run a model.</summary>
internal readonly record struct Choice(Protocol Protocol, int Lps)
{
    public static Choice Sequential => new(Protocol.Sequential, 1);

    public override string ToString() => Lps == 1 ? Protocol.NameOf() : $"{Protocol.NameOf()} on {Lps} LPs";
}

/// <summary>A choice, with a sentence that says why it was made.</summary>
internal sealed record Decision(Choice Choice, string Reason)
{
    public static Decision Of(Choice choice, InvariantText reason) => new(choice, reason.Take());
}

/// <summary>How far a run has got in its present phase, that is, since its last switch.</summary>
/// <param name="Seconds">The run's wall time, which goes on from phase to phase.</param>
/// <param name="Gvt">Its simulated time.</param>
/// <param name="Events">The events that have run in this phase, and have not been undone.</param>
/// <param name="Pending">The events that wait.</param>
internal readonly record struct Reading(double Seconds, double Gvt, long Events, long Pending)
{
    /// <summary>The events that have been undone in this phase.</summary>
    public long Undone { get; init; }

    /// <summary>The GVT rounds of this phase.</summary>
    public long Rounds { get; init; }

    /// <summary>
    /// The time that the process has had on all cores together. On several nodes, the time that the LPs were busy.
    /// </summary>
    public double ProcessorSeconds { get; init; }

    /// <summary>The time that the run's processes have spent on compiling code.</summary>
    public double CompileSeconds { get; init; }
}

/// <summary>What there is to choose from.</summary>
/// <param name="LeastLps">The fewest LPs that the run may have.</param>
/// <param name="MostLps">The most.</param>
/// <param name="Components">The model's size.</param>
/// <param name="Until">The end of the run.</param>
/// <param name="LookaheadWith">The least lookahead between LPs, given their number.</param>
internal sealed record Options(int LeastLps, int MostLps, int Components, double Until, Func<int, double> LookaheadWith)
{
    /// <summary>How many links the model has.</summary>
    public long Links { get; init; }

    /// <summary>The share of its components that the lookback protocols would run with no saved state.</summary>
    public double UnsavedShare { get; init; }

    /// <summary>How many nodes so many LPs are on.</summary>
    public Func<int, int> NodesFor { get; init; } = _ => 1;

    /// <summary>
    /// The number of LPs near a given one that leaves no node partly used, unless it is the only one.
    /// </summary>
    public Func<int, int> Nearest { get; init; } = lps => lps;

    /// <summary>Whether the nodes of so many LPs have the memory for the model, as it is now.</summary>
    public Func<int, bool> Fits { get; init; } = _ => true;
}

/// <summary>Decides how each phase of an epoch runs. Like a protocol, it is told the time and has no clock.</summary>
internal interface IPhaseChooser
{
    /// <summary>How soon it wants its next reading, in seconds.</summary>
    double Period { get; }

    /// <summary>
    /// Returns what to switch to, if anything. The next reading then belongs to the new phase.
    /// </summary>
    Decision? Observe(in Reading reading);
}
