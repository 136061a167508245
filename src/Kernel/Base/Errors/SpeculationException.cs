namespace Warpline;

/// <summary>
/// A speculative event did something that no rollback can undo, such as to exhaust the memory. It may have met a state
/// that no committed run has, so this is no failure. The epoch is given up, and the next runs the group conservatively.
/// </summary>
/// <param name="group">The group, by the name that settings give it.</param>
/// <param name="reason">What happened, as a sentence.</param>
internal sealed class SpeculationException(string group, string reason) : Exception(reason)
{
    public string Group => group;
}
