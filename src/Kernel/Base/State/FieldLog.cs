using System.Runtime.CompilerServices;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline.State;

/// <summary>
/// Incremental state saving: copies of components' plain fields, and of their references to immutable values, one
/// after another. A copy is known by the positions at which it starts. Collections keep logs of their own.
/// </summary>
internal struct FieldLog
{
    private const int MaxWordsOnStack = 128;

    public Ring<ulong> Words;
    public Ring<object?> References;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SaveWords(object component, StateLayout layout)
    {
        ref ulong first = ref Unsafe.Add(ref Unsafe.As<byte, ulong>(ref Shape.Data(component)), layout.FirstWord);
        Words.AddRange(ref first, layout.Words);
    }

    public void SaveReferences(object component, StateLayout layout)
    {
        foreach (ref readonly Leaf leaf in layout.References.AsSpan())
        {
            References.Add() = Shape.ReferenceAt(component, leaf.Offset);
        }
    }

    /// <summary>
    /// Puts back a copy, and undoes the changes to the component's collections from a record of the history on.
    /// </summary>
    public readonly void Restore(object component, StateLayout layout, long firstWord, long firstReference, long record)
    {
        Span<ulong> saved = layout.Words <= MaxWordsOnStack ? stackalloc ulong[layout.Words] : new ulong[layout.Words];
        for (int i = 0; i < saved.Length; i++)
        {
            saved[i] = Words[firstWord + i];
        }

        layout.RestorePlain(component, saved);
        for (int i = 0; i < layout.References.Length; i++)
        {
            Shape.ReferenceAt(component, layout.References[i].Offset) = References[firstReference + i];
        }

        layout.UndoCollections(component, record);
    }

    /// <summary>Drops the copies before the one that starts at the given positions.</summary>
    public void DropBefore(uint word, uint reference)
    {
        Words.DropBefore(word);
        References.DropBefore(reference);
    }

    /// <summary>Drops the copy that starts at the given positions, and all after it.</summary>
    public void DropFrom(long word, long reference)
    {
        while (Words.Head > word)
        {
            Words.DropLast();
        }

        while (References.Head > reference)
        {
            References.DropLast();
        }
    }
}
