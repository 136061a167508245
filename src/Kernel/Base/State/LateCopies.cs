using Warpline.Randomness;
using Warpline.Undo;

namespace Warpline.State;

// State saving for processes.
//
// A component's copy is taken before its event, and leaves out its processes, their requests and the items in its
// stores. Each of those is copied during the event, just before the model's code or the engine can first change it.
//
// Why it is right. An event can change an old object only if the component reached it at the start, or if it was handed
// over later. Either way it was copied before the change. An object may be in several copies, so they are restored from
// the last to the first, and the component's own comes last of all. The earliest copy is then the one that stays.

/// <summary>The copies that one LP's events take while they run.</summary>
internal sealed class LateCopies(UndoLog history, GraphSaver graphs) : IUndoable
{
    private static long instances;

    /// <summary>Objects outlive an LP's history, so each history has its own range of marks.</summary>
    private readonly long firstMark = (long)Hash.Mix((ulong)Interlocked.Increment(ref instances));

    private readonly ChangeLog<Copy> copies = history.LogOf<Copy>();
    private long enlistedRecord = -1;

    /// <summary>Stands for the running event. An object that keeps it knows that it has been copied.</summary>
    public long Mark => firstMark + history.Latest;

    /// <summary>The components for which whole copies now and then would be cheaper.</summary>
    public HashSet<object> Costly { get; } = new(ReferenceEqualityComparer.Instance);

    /// <summary>Copies a part of a component's state, and returns its <see cref="GraphSaver.Cost"/>.</summary>
    public long Save(object part, object component, StateLayout layout)
    {
        if (enlistedRecord != history.Latest)
        {
            enlistedRecord = history.Latest;
            history.OnFirstChange(this);
        }

        LogPosition start = history.Fields.Head;
        graphs.SavePart(part, component, layout, ref history.Fields);
        copies.Add() = new Copy(history.Latest, start);
        history.Alarm.Add(graphs.Cost);
        return graphs.Cost;
    }

    /// <summary>Restores the copies of exactly one record.</summary>
    public void Undo(long record)
    {
        long first = copies.FirstFrom(record);
        for (long at = copies.FirstFrom(record + 1) - 1; at >= first; at--)
        {
            graphs.RestorePart(history.Fields, copies.Changes[at].Start);
        }
    }

    private readonly record struct Copy(long Record, LogPosition Start) : IChange;
}
