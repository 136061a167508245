using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Composition;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.State;
using Warpline.Types;

namespace Warpline.Rollback;

/// <summary>
/// Saves a component's state before each speculative event, and restores it in a rollback. It has the three kinds of
/// state saving in Perumalla's tutorial: incremental (<see cref="FieldLog"/>), whole copies with
/// coasting forward (<see cref="CoastLog"/>), and reverse computation.
/// </summary>
internal sealed class StateSaver(NodeContext node, HandlerContext context, History history, BoxTable boxes)
{
    private const int WordBytes = sizeof(ulong);

    private CoastLog?[] CoastLogs => field ??= node.TableOf<CoastLog>();

    /// <summary>Records the event that is about to run, and the component's state before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Save(Component component, in Event e)
    {
        History log = history;
        log.Add(component, e, RecordFlags.None);
        if (component.Saving == Saving.Words)
        {
            log.Fields.SaveWords(component, component.Group.Layout);
        }
        else
        {
            SaveOtherwise(component, e);
        }
    }

    /// <summary>
    /// Puts the state back to what it was before the event of a record, whose later events are undone too.
    /// </summary>
    public void Restore(Component component, long position)
    {
        (component as CallGroup)?.Undo(position);
        if (component.Saving.IsCoasting())
        {
            CoastLogOf(component).Restore(position);
        }
        else if (component.Saving != Saving.Reverse)
        {
            ref Record record = ref history[position];
            history.Fields.Restore(component, component.Group.Layout, record.Words, record.References, position);
        }
    }

    /// <summary>
    /// Reverse computation (Carothers, Perumalla and Fujimoto 1999) of one event. Unlike a restore, it is needed for
    /// every event that is undone.
    /// </summary>
    public void Reverse(Component component, long position)
    {
        ref Record record = ref history[position];
        uint word = record.Words;
        uint reference = record.References;
        context.UnloggedMemo = history.Fields.Words[word++];

        // A handler that threw has no reverse.
        if (!double.IsInfinity(component.LastTime))
        {
            Replay.Reverse(component, record.Event, boxes[record.Event]);
        }

        foreach (ref readonly Leaf leaf in component.Group.Layout.Timers.AsSpan())
        {
            if (leaf.Reference is not null)
            {
                Shape.ReferenceAt(component, leaf.Offset) = history.Fields.References[reference++];
                continue;
            }

            for (int at = 0; at < leaf.Size; at += WordBytes)
            {
                Span<byte> field = WordOf(component, leaf, at);
                BytesOf(ref history.Fields.Words[word++])[..field.Length].CopyTo(field);
            }
        }

        component.Group.Layout.UndoCollections(component, position);
    }

    public CoastLog CoastLogOf(Component component) => CoastLogs[component.Id] ??= new CoastLog(component, boxes);

    /// <summary>Up to one word of a field, from a byte on.</summary>
    private static Span<byte> WordOf(Component component, in Leaf leaf, int at) =>
        StateLayout.BytesAt(component, leaf).Slice(at, Math.Min(WordBytes, leaf.Size - at));

    private static Span<byte> BytesOf(ref ulong word) => MemoryMarshal.AsBytes(new Span<ulong>(ref word));

    private void SaveOtherwise(Component component, in Event e)
    {
        switch (component.Saving)
        {
            case Saving.WordsAndReferences:
                history.Fields.SaveWords(component, component.Group.Layout);
                history.Fields.SaveReferences(component, component.Group.Layout);
                break;
            case Saving.Reverse:
                SaveForReverse(component);
                break;
            default:
                CoastLogOf(component).Add(e, history.Latest, history.Tail);
                break;
        }
    }

    /// <summary>
    /// Saves what a reverse handler cannot undo, which is the timers, after a word for the handler's memo.
    /// </summary>
    private void SaveForReverse(Component component)
    {
        history.Fields.Words.Add() = 0;
        foreach (ref readonly Leaf leaf in component.Group.Layout.Timers.AsSpan())
        {
            if (leaf.Reference is not null)
            {
                history.Fields.References.Add() = Shape.ReferenceAt(component, leaf.Offset);
                continue;
            }

            for (int at = 0; at < leaf.Size; at += WordBytes)
            {
                WordOf(component, leaf, at).CopyTo(BytesOf(ref history.Fields.Words.Add()));
            }
        }
    }
}
