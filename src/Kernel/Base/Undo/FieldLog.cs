using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Types;

namespace Warpline.Undo;

/// <summary>
/// Copies of objects' fields, one after another, in memory that is used again and again. Plain fields and references
/// lie in two rings, so that the collector sees only the references. A copy is known by the positions at which it
/// starts.
/// </summary>
internal struct FieldLog
{
    public Ring<ulong> Words;
    public Ring<object?> References;

    public readonly long Bytes => ((long)Words.Count + References.Count) * sizeof(ulong);

    /// <summary>Where the next copy will start.</summary>
    public readonly LogPosition Head => new(Words.Head, References.Head);

    /// <summary>Where the oldest copy starts.</summary>
    public readonly LogPosition Tail => new(Words.Tail, References.Tail);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SaveWords(object instance, int firstWord, int count)
    {
        ref ulong first = ref Unsafe.Add(ref Unsafe.As<byte, ulong>(ref Shape.Data(instance)), firstWord);
        Words.AddRange(ref first, count);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SaveReference(object? value) => References.Add() = value;

    public void Save(object instance, FieldSet fields)
    {
        SaveWords(instance, fields.FirstWord, fields.Words);
        foreach (int offset in fields.References)
        {
            SaveReference(Shape.ReferenceAt(instance, offset));
        }
    }

    /// <summary>Puts back the copy that starts at a position, and moves the position past it.</summary>
    public readonly void Restore(object instance, FieldSet fields, ref LogPosition at)
    {
        // The words may also cover references and other fields, so only the plain fields are written.
        long start = (at.Word - fields.FirstWord) * sizeof(ulong);
        foreach (Leaf leaf in fields.Plain)
        {
            ReadBytes(start + leaf.Offset, Shape.BytesAt(ref Shape.Data(instance), leaf));
        }

        at.Word += fields.Words;
        foreach (int offset in fields.References)
        {
            Shape.ReferenceAt(instance, offset) = References[at.Reference++];
        }
    }

    /// <summary>Copies out the bytes from a position on, which counts in bytes.</summary>
    public readonly void ReadBytes(long position, Span<byte> destination)
    {
        while (!destination.IsEmpty)
        {
            int skipped = (int)(position & (sizeof(ulong) - 1));
            int length = Math.Min(sizeof(ulong) - skipped, destination.Length);
            if (length == sizeof(ulong))
            {
                Span<ulong> whole = MemoryMarshal.Cast<byte, ulong>(destination);
                Words.CopyTo(position >> 3, whole);
                length = whole.Length * sizeof(ulong);
            }
            else
            {
                MemoryMarshal
                    .AsBytes(new Span<ulong>(ref Words[position >> 3]))
                    .Slice(skipped, length)
                    .CopyTo(destination);
            }

            position += length;
            destination = destination[length..];
        }
    }

    /// <summary>Drops the copies before the one that starts at a position. Only its low 32 bits count.</summary>
    public void DropBefore(LogPosition position)
    {
        Words.DropBefore((uint)position.Word);
        References.DropBefore((uint)position.Reference);
    }

    /// <summary>Drops the copy that starts at a position, and all after it.</summary>
    public void DropFrom(LogPosition position)
    {
        Words.DropFrom(position.Word);
        References.DropFrom(position.Reference);
    }
}

/// <summary>A place in both rings of a <see cref="FieldLog"/>.</summary>
internal record struct LogPosition(long Word, long Reference);

/// <summary>Some fields of an object, as a <see cref="FieldLog"/> copies them.</summary>
internal sealed class FieldSet
{
    public FieldSet(IReadOnlyCollection<Leaf> leaves)
    {
        Plain = [.. leaves.Where(leaf => leaf.Reference is null)];
        References = [.. leaves.Where(leaf => leaf.Reference is not null).Select(leaf => leaf.Offset)];
        if (Plain.Length == 0)
        {
            return;
        }

        FirstWord = Plain.Min(leaf => leaf.Offset) / sizeof(ulong);
        Words = ((Plain.Max(leaf => leaf.Offset + leaf.Size) + sizeof(ulong) - 1) / sizeof(ulong)) - FirstWord;
    }

    public Leaf[] Plain { get; }

    /// <summary>The offsets of the references.</summary>
    public int[] References { get; }

    /// <summary>
    /// The first of the aligned words that cover the plain fields. One copy of them all is faster than one of each.
    /// </summary>
    public int FirstWord { get; }

    public int Words { get; }
}
