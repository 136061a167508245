using Warpline.Components;
using Warpline.Events;
using Warpline.Rollback;

namespace Warpline.Lookback;

/// <summary>
/// Tests a sample of the stragglers that lookback procedures absorb. It runs the component's events again in order, and
/// fails the run if the state, the timers, the messages or the statistics then differ.
/// </summary>
/// <param name="context">The LP's handler context.</param>
/// <param name="history">The LP's history.</param>
/// <param name="saver">Runs events again.</param>
/// <param name="notes">Takes the failure.</param>
/// <param name="every">One absorbed straggler in this many is tested.</param>
internal sealed class LookbackAudit(HandlerContext context, History history, StateSaver saver, Notes notes, int every)
{
    /// <summary>A procedure that is wrong is usually wrong at once, so this many are all tested.</summary>
    public const int AlwaysTested = 32;

    private long absorbed;

    /// <summary>The current event has been absorbed, and has the record at a position.</summary>
    public void OnAbsorbed(Component component, long position)
    {
        absorbed++;
        if (absorbed > AlwaysTested && absorbed % every != 0)
        {
            return;
        }

        if (FindDifference(component, position) is { } difference)
        {
            StateDigest.Report(notes, component, context.Current, difference);
        }
    }

    private string? FindDifference(Component component, long position)
    {
        OutputDigest output = OutputSince(component, position);
        var state = new StateDigest(component);
        try
        {
            bool hasSameOutput = saver.RunInOrder(component, position) == output;
            return hasSameOutput ? state.DifferenceFrom(component) : StateDigest.OtherOutput;
        }
        catch (SimulationException)
        {
            return StateDigest.OtherFault;
        }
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
}
