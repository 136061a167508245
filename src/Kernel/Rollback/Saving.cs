using Warpline.Plans;
using Warpline.State;

namespace Warpline.Rollback;

/// <summary>How a component's state is saved for rollback.</summary>
internal enum Saving : byte
{
    /// <summary>Incremental: its few plain words are copied, and its collections log their own changes.</summary>
    Words,

    /// <summary>The same, with the references to immutable values kept too.</summary>
    WordsAndReferences,

    /// <summary>Its reverse handlers undo its fields.</summary>
    Reverse,

    /// <summary>A whole copy before every event.</summary>
    Copy,

    /// <summary>A whole copy now and then, with coasting forward.</summary>
    Periodic,

    /// <summary>Periodic, in key order, since a lookback procedure inserts events into its past.</summary>
    Absorbing,
}

/// <summary>Chooses a group's way of saving.</summary>
internal static class SavingChoice
{
    /// <summary>Past this, a copy for every event costs more than coasting forward now and then.</summary>
    private const int MaxWords = 96;

    public static bool IsCoasting(this Saving saving) => saving >= Saving.Copy;

    /// <summary>What the tuning asks for, if the group allows it, and else the cheapest way.</summary>
    public static Saving Of(GroupPlan group, Tuning tuning, LookbackUse lookback)
    {
        StateLayout layout = group.Layout;
        StateSaving wanted = tuning.StateOf(group.Family);
        if (
            wanted is StateSaving.Auto or StateSaving.Periodic
            && lookback.Strong
            && group.Declared.Lookbacks.Values.Any(weak => !weak || lookback.Weak)
        )
        {
            return Saving.Absorbing;
        }

        return wanted switch
        {
            StateSaving.Copy => Saving.Copy,
            StateSaving.Periodic => Saving.Periodic,
            StateSaving.Auto or StateSaving.Reverse when group.Declared.Reverses.Count > 0 => Saving.Reverse,
            _ when layout.Opaque.Length > 0 || (wanted != StateSaving.Incremental && layout.Words > MaxWords) =>
                Saving.Periodic,
            _ => layout.References.Length > 0 ? Saving.WordsAndReferences : Saving.Words,
        };
    }
}
