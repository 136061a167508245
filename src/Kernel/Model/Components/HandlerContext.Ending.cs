using Warpline.Events;
using Warpline.Statistics;

namespace Warpline.Components;

// How a handler ends the run. A stop is a note, like a fault, and takes effect if its event commits. An LP that runs
// every event in order halts there. Any other may have gone past it, so the run then goes back, and runs again with
// that event as its last.
internal sealed partial class HandlerContext
{
    /// <summary>In an LP that halts, the count of each stop rule that has been used.</summary>
    private readonly Dictionary<int, long> counts = [];

    /// <summary>Whether this LP runs all of the model's events in order, and so can halt at the last.</summary>
    public bool Halts { get; set; }

    public bool HasHalted { get; private set; }

    /// <summary>The count of a statistic over this LP's components.</summary>
    public Func<int, long> CountOf { get; set; } = null!;

    /// <summary>The latest events of the component that is known to fail; null if none is.</summary>
    public RecentEvents? Recent { get; set; }

    /// <summary>Takes the warnings of the components' last methods; null until the run has finished.</summary>
    public Action<int, string>? Warnings { get; set; }

    public bool RanOutOfEvents { get; set; }

    public void Stop(string reason)
    {
        if (Warnings is null)
        {
            AddNote(new Note(Current, NoteKind.Stop, reason ?? ""));
        }
    }

    public void Warn(string text) =>
        (Warnings ?? throw new RuleException($"Only an [AtEnd] method can add a warning. A handler can use SimLog."))(
            Current.Target,
            text
        );

    private void HaltIfLast(NoteKind kind)
    {
        if (Halts && mode == HandlerMode.Direct && kind is NoteKind.Stop or NoteKind.Fault or NoteKind.Loop)
        {
            HasHalted = true;
            log.Alarm.EndTurn?.Invoke();
        }
    }

    private void ApplyRules(StatisticInfo statistic, double value)
    {
        if (Current.Time < Model.Warmup || Warnings is not null)
        {
            return;
        }

        foreach (StopRule rule in statistic.Rules!)
        {
            bool isReached = rule.Figure switch
            {
                WatchedFigure.Max => value >= rule.Bound,
                WatchedFigure.Min => value <= rule.Bound,
                _ => Count(rule, statistic.Kind == StatisticKind.Counter ? (long)value : 1),
            };
            if (isReached)
            {
                Stop(rule.Reason);
            }
        }
    }

    /// <summary>Returns whether the count is known to have reached its bound. Only the coordinator may know.</summary>
    private bool Count(StopRule rule, long amount)
    {
        // What Start records is in the count with which the first epoch begins.
        if (Current.Rank == 0)
        {
            return false;
        }

        if (!Halts || mode != HandlerMode.Direct)
        {
            AddNote(new Note(Current, NoteKind.Count) { Gain = (rule.Number, amount) });
            return false;
        }

        long count = counts.TryGetValue(rule.Number, out long before) ? before + amount : CountOf(rule.Statistic);
        counts[rule.Number] = count;
        return count >= rule.Bound;
    }
}
