using Warpline.Components;
using Warpline.State;

namespace Warpline;

/// <summary>Chooses a group's kind of state saving.</summary>
internal static class SavingChoice
{
    /// <summary>
    /// With more plain words than this, a copy for every event costs more than coasting forward now and then.
    /// </summary>
    private const int MaxWords = 96;

    /// <summary>What the tuning asks for, if the group allows it, and else the cheapest kind.</summary>
    public static Saving Of(ComponentGroup group, Tuning tuning, LookbackUse lookback)
    {
        StateLayout layout = group.Layout;
        StateSaving wanted = tuning.StateOf(group.Family);
        bool usesProcedures = lookback.AbsorbsFor(group.Declared);
        bool isLarge = wanted != StateSaving.Incremental && layout.Fields.Words > MaxWords;

        // A reverse handler cannot give a timer that has fired its value back, if the handler has changed that.
        bool canReverse =
            group.Declared.Reverses.Count > 0
            && !Array.Exists(layout.Objects, leaf => StateLayout.IsGenerated(leaf.Field!));
        return wanted switch
        {
            StateSaving.Copy => Saving.Copy,
            StateSaving.Periodic => Saving.Periodic,

            // A reverse handler could not undo an event from a state that a straggler has changed since.
            StateSaving.Auto when canReverse && !usesProcedures => Saving.Reverse,
            StateSaving.Reverse when canReverse => Saving.Reverse,
            _ when isLarge => Saving.Periodic,
            _ => BeforeEveryEvent(layout),
        };
    }

    /// <summary>The cheapest kind that saves the state before every event.</summary>
    public static Saving BeforeEveryEvent(StateLayout layout)
    {
        if (layout.Objects.Length > 0)
        {
            return Saving.Objects;
        }

        return layout.Fields.References.Length > 0 ? Saving.WordsAndReferences : Saving.Words;
    }
}
