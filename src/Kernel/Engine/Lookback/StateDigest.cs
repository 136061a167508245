using System.Reflection;
using Warpline.Events;
using Warpline.Randomness;
using Warpline.Rollback;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Lookback;

/// <summary>A digest of each field of a component, and of its timers, by which an audit names a difference.</summary>
internal sealed class StateDigest
{
    public const string OtherOutput = "the messages or statistics";
    public const string OtherFault = "whether a handler throws";

    private readonly (string Name, ulong Digest)[] parts;

    public StateDigest(Component component)
    {
        var digest = new DeepDigest(component.Context.Model.Codec.Objects.Catalog);
        List<(Event Event, object? Box)> timers = [];
        TimerReconciler.ListTimers(component, timers);
        IEnumerable<FieldInfo> fields = component.Group.Layout.SavedFields.Where(field =>
            !StateLayout.IsGenerated(field)
        );
        parts =
        [
            .. fields.Select(field => ($"the field '{Shape.NameOf(field)}'", digest.Of(field.GetValue(component)))),
            (
                "the timers",
                timers.Aggregate(0UL, (sum, timer) => sum + Hash.Pair(timer.Event.Digest(), timer.Event.Rank))
            ),
        ];
    }

    /// <summary>Fails the run, since a procedure has left something other than a run in order does.</summary>
    public static void Report(Notes notes, Component component, in Event straggler, string difference)
    {
        string port = component.Group.Declared.Handlers[straggler.Port].Name;
        notes.AddWrongDeclaration(
            component.Id,
            straggler,
            $"The lookback procedure of {port} took a straggler after an event at time "
                + $"{component.LastTime}, and a run in order differs in {difference}. "
                + $"Fix the procedure, or raise VirtualLookbackTime."
        );
    }

    /// <summary>The first part that the component now has otherwise, or null.</summary>
    public string? DifferenceFrom(Component component) =>
        parts.Zip(new StateDigest(component).parts).FirstOrDefault(pair => pair.First != pair.Second).First.Name;
}
