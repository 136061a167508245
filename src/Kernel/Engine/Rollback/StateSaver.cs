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

    /// <inheritdoc cref="CoastLog.AddCommitted"/>
    public void LogCommitted(Component component, in Event e) => CoastLogs[component.Id]?.AddCommitted(e);

    /// <summary>Puts the state back to what it was before some events that have just been undone.</summary>
    /// <param name="component">The component.</param>
    /// <param name="latest">The record of the last of those events.</param>
    /// <param name="earliest">The record of the first that ran.</param>
    public void Restore(Component component, long latest, long earliest)
    {
        // Components that call each other share one history, and their group has kept the state of each member.
        (component as CallGroup)?.Undo(earliest);
        if (component.Saving is Saving.Words or Saving.WordsAndReferences)
        {
            // Every record has all the fields, so the earliest is enough. Only the collections log single changes.
            LogPosition fields = history[earliest].Fields;
            history.Fields.Restore(component, component.Group.Layout.Fields, ref fields);
            component.Group.Layout.UndoCollections(component, earliest);
        }
        else if (history[earliest].IsCoasted)
        {
            CoastLogOf(component).Restore(earliest);
        }
        else if (component.Saving != Saving.Reverse)
        {
            RestoreObjects(component, latest, earliest);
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
        if (context.Graphs.TrySave(component, group.Layout, ref history.Fields, whole: false, MaxCostPerEvent))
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
            history.UndoUnbound(position);
            position = history[position].Previous;
        }

        context.Graphs.Restore(component, component.Group.Layout, history.Fields, history[earliest].Fields);
    }
}
