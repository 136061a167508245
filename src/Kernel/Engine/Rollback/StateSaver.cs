using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.State;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.Rollback;

/// <summary>
/// Saves a component's state before each speculative event, and restores it in a rollback. It has the three kinds of
/// state saving in Perumalla's tutorial: incremental (<see cref="FieldLog"/>, <see cref="GraphSaver"/>), whole copies
/// with coasting forward (<see cref="CoastLog"/>), and reverse computation.
/// </summary>
internal sealed class StateSaver(
    NodeContext node,
    HandlerContext context,
    History history,
    PendingEvents pending,
    ComponentTable components
)
{
    /// <summary>
    /// Above this <see cref="GraphSaver.Cost"/>, a copy for every event costs more than coasting forward now and then.
    /// </summary>
    private const int MaxCostPerEvent = 2048;

    private readonly List<CoastLog> ownCoastLogs = [];

    /// <summary>
    /// The records under which coasting forward has changed collections that are not bound, and their components.
    /// </summary>
    private readonly List<(int Component, long Position)> coastings = [];
    private readonly Stack<long> toReplay = new();

    private CoastLog?[] CoastLogs => field ??= node.TableOf<CoastLog>();

    /// <summary>Records the event that is about to run, and the component's state before it.</summary>
    /// <exception cref="UnsaveableException">The state reaches an object that cannot be restored.</exception>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Save(Component component, in Event e)
    {
        History log = history;
        log.Add(component, e, RecordFlags.None);
        if (component.Saving == Saving.Words)
        {
            ComponentGroup group = component.Group;
            log.Fields.SaveWords(component, group.FirstWord, group.Words);
        }
        else
        {
            SaveOtherwise(component, e);
        }
    }

    /// <summary>Records an event that shares the saved state of the newest record, which is its component's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Join(Component component, in Event e)
    {
        Debug.Assert(component.LastRecord == history.Latest, "A unit's records follow each other.");
        history.AddWithoutState(component, e, RecordFlags.Joined);
        if (component.Saving == Saving.Objects)
        {
            history.RecordUnbound();
        }
    }

    /// <summary>Prepares for a lookback procedure, whose record is the newest and lies before another.</summary>
    public void BeforeAbsorbing(Component component, in Event e, long successor)
    {
        if (component.Saving.IsCoasting())
        {
            CoastLogOf(component).Insert(e, history.Latest, successor);
        }
        else if (component.Saving == Saving.Objects)
        {
            history.RecordUnbound();
        }
    }

    /// <summary>
    /// Rebuilds the present state by running the events in order. Returns what those from a record on sent and
    /// recorded.
    /// </summary>
    public OutputDigest RunInOrder(Component component, long record)
    {
        if (history[record].IsCoasted)
        {
            return CoastLogOf(component).RunInOrder(record);
        }

        Restore(component, component.LastRecord, record);
        context.MutedOutput = default;
        CoastForward(component, record, component.LastRecord);
        return context.MutedOutput;
    }

    /// <inheritdoc cref="CoastLog.AddCommitted"/>
    public void LogCommitted(Component component, in Event e) => CoastLogs[component.Id]?.AddCommitted(e);

    /// <summary>Puts the state back to what it was before some events that have just been undone.</summary>
    /// <param name="component">The component.</param>
    /// <param name="latest">The record of the last of those events.</param>
    /// <param name="earliest">The record of the first that ran.</param>
    public void Restore(Component component, long latest, long earliest)
    {
        if (component.Saving == Saving.Reverse)
        {
            return;
        }

        if (history[earliest].IsCoasted)
        {
            CoastLogOf(component).Restore(earliest);
            return;
        }

        long first = history.FirstOfStretch(earliest);
        long state = history.StateOf(first);

        // Components that call each other share one history, and their group has kept the state of each member.
        (component as CallGroup)?.Undo(state);
        if (component.Saving is Saving.Words or Saving.WordsAndReferences)
        {
            // A saved state has all the fields, so one is enough. Only the collections log single changes.
            LogPosition fields = history[state].Fields;
            history.Fields.Restore(component, component.Group.Layout.Fields, ref fields);
            component.Group.Layout.UndoCollections(component, state);
        }
        else
        {
            RestoreObjects(component, latest, state);
        }

        if (first != earliest)
        {
            CoastForward(component, first, history[earliest].Previous);
        }
    }

    /// <summary>
    /// Reverse computation (Carothers, Perumalla and Fujimoto 1999) of one event. Unlike a restore, it is needed for
    /// every event that is undone.
    /// </summary>
    public void Reverse(Component component, long position)
    {
        ref Record record = ref history[position];
        LogPosition saved = record.Fields;
        context.UnloggedMemo = history.Fields.Words[saved.Word++];

        // A handler that threw has no reverse.
        if (!component.HasFailed)
        {
            Replay.Reverse(component, record.Event, pending.Boxes[record.Event]);
        }

        history.Fields.Restore(component, component.Group.Layout.Timers, ref saved);
        component.Group.Layout.UndoCollections(component, position);
    }

    public CoastLog CoastLogOf(Component component)
    {
        if (CoastLogs[component.Id] is { } known)
        {
            return known;
        }

        var log = new CoastLog(component, history, pending);
        CoastLogs[component.Id] = log;
        ownCoastLogs.Add(log);
        return log;
    }

    /// <summary>
    /// Frees the whole copies that no rollback can need. They are otherwise kept until the next is taken.
    /// </summary>
    public void FreeCommittedCopies()
    {
        foreach (CoastLog log in ownCoastLogs)
        {
            log.Trim();
        }
    }

    /// <summary>
    /// Runs a chain's events again, from one record to another. Their changes to collections are logged anew, so that a
    /// later rollback can go back to the same saved state.
    /// </summary>
    private void CoastForward(Component component, long first, long last)
    {
        if (component.Saving is not (Saving.Words or Saving.WordsAndReferences))
        {
            AddRecordForCoasting(component, history[last].Event);
        }

        for (long position = last; position != first; position = history[position].Previous)
        {
            toReplay.Push(position);
        }

        toReplay.Push(first);
        uint ordinal = component.Ordinal;

        // A rollback for a cut is not inside the event loop, which otherwise sets this.
        UndoLog? outer = UndoLog.Current;
        UndoLog.Current = history;
        try
        {
            while (toReplay.TryPop(out long position))
            {
                ref Record record = ref history[position];
                component.Ordinal = record.Event.Time > record.LastTime ? 0 : record.Ordinal;
                Replay.Forward(component, record.Event, pending.Boxes[record.Event], logsChanges: true);
            }
        }
        finally
        {
            UndoLog.Current = outer;
            toReplay.Clear();
            component.Ordinal = ordinal;
        }
    }

    /// <summary>A collection that is not bound is found by the record that changed it, so coasting needs one.</summary>
    private void AddRecordForCoasting(Component component, Event any)
    {
        long latest = component.LastRecord;
        history.AddWithoutState(component, any, RecordFlags.Undone);
        history.RecordUnbound();
        component.LastRecord = latest;
        int standing = coastings.FindIndex(coasting => coasting.Position >= history.Tail);
        coastings.RemoveRange(0, standing < 0 ? coastings.Count : standing);
        coastings.Add((component.Id, history.Latest));
    }

    private void SaveOtherwise(Component component, in Event e)
    {
        switch (component.Saving)
        {
            case Saving.WordsAndReferences:
                history.Fields.Save(component, component.Group.Layout.Fields);
                break;
            case Saving.Objects:
                SaveObjects(component, e);
                break;
            case Saving.Reverse:
                // A word for the handler's memo, then the timers, which a reverse handler cannot undo.
                history.Fields.Words.Add() = 0;
                history.Fields.Save(component, component.Group.Layout.Timers);
                break;
            default:
                AddToCoastLog(component, e);
                break;
        }
    }

    private void SaveObjects(Component component, in Event e)
    {
        ComponentGroup group = component.Group;
        bool hasCostlyProcess = context.LateCopies.Costly is { Count: > 0 } costly && costly.Remove(component);
        if (
            !hasCostlyProcess
            && context.Graphs.TrySave(component, group.Layout, ref history.Fields, whole: false, MaxCostPerEvent)
        )
        {
            history.RecordUnbound();
        }
        else if (node.Tuning.StateOf(group.Family) == StateSaving.Incremental)
        {
            context.Graphs.TrySave(component, group.Layout, ref history.Fields, whole: false);
            history.RecordUnbound();
            history.Alarm.Add(context.Graphs.Cost);
        }
        else
        {
            component.Saving = Saving.Periodic;
            components.HasCoasting = true;
            AddToCoastLog(component, e);
        }
    }

    private void AddToCoastLog(Component component, in Event e)
    {
        history[history.Latest].Flags |= RecordFlags.Coasted;
        CoastLogOf(component).Add(e, history.Latest);
    }

    /// <summary>
    /// Restores a copy that was taken before one event. The library's collections are not in it, and undo their own
    /// changes. If the component has since changed to periodic saving, those later events logged no changes, and are
    /// undone first.
    /// </summary>
    private void RestoreObjects(Component component, long latest, long earliest)
    {
        long position = latest;
        long? firstCoasted = null;
        while (history[position].IsCoasted || history[position].IsSkipped)
        {
            if (history[position].IsCoasted)
            {
                firstCoasted = position;
            }

            position = history[position].Previous;
        }

        if (firstCoasted is { } first)
        {
            CoastLogOf(component).Restore(first);
        }

        while (position >= earliest)
        {
            UndoCoastingsAfter(position, component);
            history.UndoUnbound(position);
            position = history[position].Previous;
        }

        context.Graphs.Restore(component, component.Group.Layout, history.Fields, history[earliest].Fields);
    }

    /// <summary>
    /// Copies of processes must be restored from the last to the first, those of coasting among them.
    /// </summary>
    private void UndoCoastingsAfter(long position, Component component)
    {
        for (int i = coastings.Count - 1; i >= 0 && coastings[i].Position > position; i--)
        {
            if (coastings[i].Component == component.Id)
            {
                history.UndoUnbound(coastings[i].Position);
                coastings.RemoveAt(i);
            }
        }
    }
}
