using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.State;

namespace Warpline.Rollback;

// The kinds of state saving (Perumalla's tutorial, 4.4), each with its way back.
internal sealed partial class History
{
    private readonly Dictionary<Type, object> logs = [];
    private Ring<ulong> words;
    private Ring<object?> references;
    private ulong looseMemo;

    private CoastLog?[] Coasting => field ??= host.Node.CoastLogs;

    /// <summary>Records the event that is about to run, and the component's state before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Save(Component component, in Event e)
    {
        Begin(component, e, RecordFlags.None);
        StateLayout layout = component.Group.Layout;
        if (component.Saving != Saving.Words && !SaveOtherwise(component, layout, e))
        {
            return;
        }

        ref ulong state = ref Unsafe.Add(ref Unsafe.As<byte, ulong>(ref Shape.Data(component)), layout.FirstWord);
        words.AddRange(ref state, layout.Words);
    }

    /// <summary>The LP's log of one kind of change to collections.</summary>
    public StrongBox<Ring<T>> LogOf<T>() =>
        (StrongBox<Ring<T>>)(
            CollectionsMarshal.GetValueRefOrAddDefault(logs, typeof(T), out _) ??= new StrongBox<Ring<T>>()
        );

    /// <summary>The word that a handler leaves for its reverse handler.</summary>
    public ref ulong MemoOf(Component component) =>
        ref IsRecording && component.Saving == Saving.Reverse ? ref words[records[Latest].Words] : ref looseMemo;

    /// <summary>Returns whether the plain words still need a copy.</summary>
    private bool SaveOtherwise(Component component, StateLayout layout, in Event e)
    {
        switch (component.Saving)
        {
            case Saving.WordsAndReferences:
                foreach (ref readonly Leaf leaf in layout.References.AsSpan())
                {
                    references.Add() = Shape.ReferenceAt(component, leaf.Offset);
                }

                return true;
            case Saving.Reverse:
                words.Add() = 0;
                foreach (ref readonly Leaf leaf in layout.Timers.AsSpan())
                {
                    if (leaf.Reference is not null)
                    {
                        references.Add() = Shape.ReferenceAt(component, leaf.Offset);
                    }
                    else
                    {
                        for (int at = 0; at < leaf.Size; at += 8)
                        {
                            Chunk(component, leaf, at).CopyTo(MemoryMarshal.AsBytes(new Span<ulong>(ref words.Add())));
                        }
                    }
                }

                return false;
            default:
                (Coasting[component.Id] ??= new CoastLog(host, component)).Add(e, Latest, Tail);
                return false;
        }
    }

    private static Span<byte> Chunk(Component component, in Leaf leaf, int at) =>
        StateLayout.BytesAt(component, leaf).Slice(at, Math.Min(8, leaf.Size - at));

    /// <summary>Puts the state back to what it was before a record. A reversible component is there already.</summary>
    private void Restore(Component component, long position)
    {
        (component as Composition.CallGroup)?.Undo(position);
        if (component.Saving.IsCoasting())
        {
            Coasting[component.Id]!.Restore(position);
        }

        if (component.Saving > Saving.WordsAndReferences)
        {
            return;
        }

        StateLayout layout = component.Group.Layout;
        ref Record record = ref records[position];
        Span<ulong> saved = layout.Words <= 128 ? stackalloc ulong[layout.Words] : new ulong[layout.Words];
        for (int i = 0; i < saved.Length; i++)
        {
            saved[i] = words[record.Words + i];
        }

        layout.RestorePlain(component, saved);
        for (int i = 0; i < layout.References.Length; i++)
        {
            Shape.ReferenceAt(component, layout.References[i].Offset) = references[record.References + i];
        }

        UndoCollections(component, position);
    }

    /// <summary>Reverse computation (Carothers, Perumalla and Fujimoto 1999) of one event.</summary>
    private void Reverse(Component component, long position)
    {
        ref Record record = ref records[position];
        uint word = record.Words;
        uint reference = record.References;
        looseMemo = words[word++];
        if (!double.IsInfinity(component.LastTime))
        {
            host.Rerun(component, record.Event, host.Boxes[record.Event], reverse: true);
        }

        foreach (ref readonly Leaf leaf in component.Group.Layout.Timers.AsSpan())
        {
            if (leaf.Reference is not null)
            {
                Shape.ReferenceAt(component, leaf.Offset) = references[reference++];
            }
            else
            {
                for (int at = 0; at < leaf.Size; at += 8)
                {
                    MemoryMarshal
                        .AsBytes(new Span<ulong>(ref words[word++]))[..Math.Min(8, leaf.Size - at)]
                        .CopyTo(Chunk(component, leaf, at));
                }
            }
        }

        UndoCollections(component, position);
    }

    private static void UndoCollections(Component component, long position)
    {
        foreach (ref readonly Leaf leaf in component.Group.Layout.Collections.AsSpan())
        {
            StateLayout.CollectionAt(component, leaf)?.Undo(position);
        }
    }
}
