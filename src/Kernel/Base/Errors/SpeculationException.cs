namespace Warpline;

/// <summary>A group that runs more cautiously than its protocol would have it, after an epoch was given up.</summary>
/// <param name="Group">The group, by the name that settings give it.</param>
/// <param name="OnlySaves">Whether it may still speculate, with its state saved. If not, it is conservative.</param>
internal sealed record Demotion(string Group, bool OnlySaves = false);

/// <summary>
/// An event that ran ahead needs what the engine cannot do: to undo an exhausted memory, say, or to roll back a
/// component that saved no state. No committed run need meet that, so this is no failure. The epoch is given up, and
/// the next demotes the group.
/// </summary>
/// <param name="demotion">What the next epoch must do.</param>
/// <param name="reason">What happened, as a sentence.</param>
internal sealed class SpeculationException(Demotion demotion, string reason) : Exception(reason)
{
    public Demotion Demotion => demotion;

    /// <summary>Whether it could not have happened if the model's declarations were right.</summary>
    public bool BlamesDeclaration { get; init; }
}
