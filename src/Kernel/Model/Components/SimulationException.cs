namespace Warpline;

/// <summary>A run failed in a committed event. Every protocol reports the same failure.</summary>
/// <param name="failure">Where and why.</param>
public sealed class SimulationException(Failure failure) : Exception(failure.ToString())
{
    /// <summary>Where and why the run failed.</summary>
    public Failure Failure { get; } = failure;

    /// <summary>The statistics up to the failure; empty if they are not known exactly.</summary>
    public IReadOnlyDictionary<string, Summary> Statistics { get; internal init; } = new Dictionary<string, Summary>();

    /// <summary>The text of the output files, the trace and the log up to the failure, by name.</summary>
    public IReadOnlyDictionary<string, string> Outputs { get; internal init; } = new Dictionary<string, string>();
}
