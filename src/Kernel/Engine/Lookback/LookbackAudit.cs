using System.Reflection;
using Warpline.Components;
using Warpline.Events;
using Warpline.Randomness;
using Warpline.Rollback;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Lookback;

/// <summary>
/// Tests a sample of the stragglers that lookback procedures absorb. It runs the component's events again in order, and
/// fails the run if the state, the timers, the messages or the statistics then differ.
/// </summary>
/// <param name="context">The LP's handler context.</param>
/// <param name="history">The LP's history.</param>
/// <param name="notes">Takes the failure.</param>
/// <param name="every">One absorbed straggler in this many is tested.</param>
internal sealed class LookbackAudit(HandlerContext context, History history, Notes notes, int every)
{
    /// <summary>A procedure that is wrong is usually wrong at once, so this many are all tested.</summary>
    private const int AlwaysTested = 32;

    private readonly List<(Event Event, object? Box)> timers = [];
    private long absorbed;

    /// <summary>The current event has been absorbed, and has the record at a position.</summary>
    public void OnAbsorbed(Component component, CoastLog log, long position)
    {
        absorbed++;
        if (absorbed > AlwaysTested && absorbed % every != 0)
        {
            return;
        }

        if (FindDifference(component, log, position) is not { } difference)
        {
            return;
        }

        string port = component.Group.Declared.Handlers[context.Current.Port].Name;
        notes.AddWrongDeclaration(
            component.Id,
            context.Current,
            $"The lookback procedure of {port} took a straggler after an event at time "
                + $"{component.LastTime}, and a run in order differs in {difference}. "
                + $"Fix the procedure, or raise VirtualLookbackTime."
        );
    }

    private string? FindDifference(Component component, CoastLog log, long position)
    {
        OutputDigest output = OutputSince(component, position);
        (string Name, ulong Digest)[] state = ReadState(component);
        try
        {
            if (log.RunInOrder(position) != output)
            {
                return "the messages or statistics";
            }
        }
        catch (SimulationException)
        {
            return "whether a handler throws";
        }

        return state.Zip(ReadState(component)).FirstOrDefault(pair => pair.First != pair.Second).First.Name;
    }

    /// <summary>What a component's events have really sent and recorded, from a record on.</summary>
    private OutputDigest OutputSince(Component component, long first)
    {
        OutputDigest output = default;
        for (long position = component.LastRecord; ; position = history[position].Previous)
        {
            for (uint at = history[position].Sent; at != history.SentEnd(position); at++)
            {
                output.Add(history.Sent[at]);
            }

            for (uint at = history[position].Updates; at != history.UpdatesEnd(position); at++)
            {
                output.Add(history.Updates[at]);
            }

            if (position == first)
            {
                return output;
            }
        }
    }

    private (string Name, ulong Digest)[] ReadState(Component component)
    {
        var digest = new DeepDigest(context.Model.Codec.Objects.Catalog);
        TimerReconciler.ListTimers(component, timers);
        IEnumerable<FieldInfo> fields = component.Group.Layout.SavedFields.Where(field =>
            !StateLayout.IsGenerated(field)
        );
        return
        [
            .. fields.Select(field => ($"the field '{Shape.NameOf(field)}'", digest.Of(field.GetValue(component)))),
            (
                "the timers",
                timers.Aggregate(0UL, (sum, timer) => sum + Hash.Pair(timer.Event.Digest(), timer.Event.Rank))
            ),
        ];
    }
}
