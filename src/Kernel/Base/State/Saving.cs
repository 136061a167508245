namespace Warpline.State;

/// <summary>How a component's state is saved for rollback.</summary>
internal enum Saving : byte
{
    /// <summary>Incremental: its few plain words are copied, and its collections log their own changes.</summary>
    Words,

    /// <summary>The same, with the references to immutable values kept too.</summary>
    WordsAndReferences,

    /// <summary>
    /// The same, and the mutable objects that it reaches are copied too. A component whose objects grow many changes to
    /// <see cref="Periodic"/>.
    /// </summary>
    Objects,

    /// <summary>Its reverse handlers undo its fields.</summary>
    Reverse,

    /// <summary>Nothing, since the component keeps the lookback constraint and is never rolled back.</summary>
    None,

    /// <summary>A whole copy before every event.</summary>
    Copy,

    /// <summary>A whole copy now and then, with coasting forward.</summary>
    Periodic,
}

internal static class SavingKinds
{
    /// <summary>Whether a rollback restores a whole copy and runs the events since then again.</summary>
    public static bool IsCoasting(this Saving saving) => saving >= Saving.Copy;

    /// <summary>Whether a rollback restores the fields from the history, and collections undo their changes.</summary>
    public static bool IsIncremental(this Saving saving) => saving <= Saving.Objects;
}
