using System.Collections;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Serialization;
using Warpline.Undo;

namespace Warpline;

/// <summary>
/// A collection that undoes its own changes, so an event pays for what it changes and not for the collection's size.
/// Keep it in a <c>readonly</c> field, with immutable items; otherwise it is copied whole, like any other object.
/// </summary>
public abstract class StateCollection
{
    private protected StateCollection() { }

    /// <summary>Where changes are logged against; null if they need no undoing.</summary>
    [field: Hyperion.Ignore]
    internal UndoLog? History { get; set; }

    /// <summary>Whether a component has claimed this collection.</summary>
    [field: Hyperion.Ignore]
    internal bool IsOwned { get; set; }

    internal abstract int Size { get; }

    internal static Type? ItemType(Type type) =>
        !type.IsAssignableTo(typeof(StateCollection)) || type == typeof(StateCollection) ? null
        : type.BaseType == typeof(StateCollection) ? type.GetGenericArguments()[0]
        : ItemType(type.BaseType!);

    /// <summary>Undoes the changes made by the given history record and all later ones.</summary>
    internal abstract void Undo(long record);

    internal abstract void Write(ByteWriter writer, ObjectCodec codec);

    internal abstract void Read(ref ByteReader reader, ObjectCodec codec);
}

/// <summary>
/// The double-ended sequence under every library collection. Its order survives rollback and checkpoints.
/// </summary>
/// <typeparam name="T">The items.</typeparam>
public abstract class StateCollection<T> : StateCollection, IReadOnlyCollection<T>
{
    private T[] items = [];
    private int head;

    // All an LP's collections of one kind of item share a log, which stays in the cache as logs of their own would not.
    [Hyperion.Ignore]
    private StrongBox<Ring<Change>>? log;

    /// <summary>The position after this collection's latest change.</summary>
    [Hyperion.Ignore]
    private long changed;

    private protected StateCollection() { }

    private enum Edit : byte
    {
        Replaced,
        Inserted,
        Removed,
    }

    /// <summary>How many items there are.</summary>
    public int Count { get; private set; }

    internal sealed override int Size => Count;

    /// <summary>Enumerates the items without allocating. The collection must not change meanwhile.</summary>
    public Enumerator GetEnumerator() => new(this);

    IEnumerator<T> IEnumerable<T>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal sealed override void Undo(long record)
    {
        while (log is not null && changed > log.Value.Tail && log.Value[changed - 1].Record >= record)
        {
            ref Change change = ref log.Value[changed - 1];
            changed = change.Previous;
            if (change.Edit != Edit.Removed)
            {
                Leaving(change.Position);
            }

            if (change.Edit == Edit.Inserted)
            {
                Close(change.Position);
            }
            else if (change.Edit == Edit.Removed)
            {
                Open(change.Position);
            }

            if (change.Edit == Edit.Inserted)
            {
                continue;
            }

            Slot(change.Position) = change.Old;
            Returned(change.Position);
        }
    }

    internal sealed override void Write(ByteWriter writer, ObjectCodec codec)
    {
        writer.Write(Count);
        if (Count == 0)
        {
            return;
        }

        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            writer.WriteSpan<byte>(codec.Write([this.ToArray()]));
            return;
        }

        int first = Math.Min(Count, items.Length - head);
        writer.WriteRaw(Raw(head, first));
        writer.WriteRaw(Raw(0, Count - first));
    }

    internal sealed override void Read(ref ByteReader reader, ObjectCodec codec)
    {
        int count = reader.Read<int>();
        head = 0;
        Count = 0;
        changed = 0;
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            items = count == 0 ? [] : (T[])codec.Read(reader.ReadSpan<byte>())[0]!;
            count = items.Length;
        }
        else
        {
            ReadOnlySpan<byte> bytes = reader.ReadRaw((long)count * Unsafe.SizeOf<T>());
            if (items.Length < count)
            {
                items = new T[count];
            }

            bytes.CopyTo(Raw(0, count));
        }

        Count = count;
        Reloaded();
    }

    /// <summary>Fills a new collection, with no spare room.</summary>
    private protected void Initialise(T[] values)
    {
        items = values;
        Count = values.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private protected ref readonly T At(int position)
    {
        if ((uint)position >= (uint)Count)
        {
            ThrowOutside(position);
        }

        return ref Slot(position);
    }

    private protected void Replace(int position, T item)
    {
        Log(Edit.Replaced, position, At(position));
        Slot(position) = item;
    }

    private protected void InsertItem(int position, T item)
    {
        if ((uint)position > (uint)Count)
        {
            ThrowOutside(position);
        }

        Log(Edit.Inserted, position, default!);
        Open(position);
        Slot(position) = item;
    }

    private protected T RemoveItem(int position)
    {
        T item = At(position);
        Log(Edit.Removed, position, item);
        Close(position);
        return item;
    }

    private protected void RemoveAll()
    {
        while (Count > 0)
        {
            RemoveItem(Count - 1);
        }
    }

    /// <summary>An undo is about to take away the item at a position.</summary>
    private protected virtual void Leaving(int position) { }

    /// <summary>An undo has put an item back at a position.</summary>
    private protected virtual void Returned(int position) { }

    private protected virtual void Reloaded() { }

    private void ThrowOutside(int position) =>
        throw (
            Count == 0
                ? new InvalidOperationException("The collection is empty.")
                : new ArgumentOutOfRangeException(
                    nameof(position),
                    $"Position {position} is outside a collection of {Count}."
                )
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref T Slot(int position)
    {
        int at = head + position;
        return ref items[at < items.Length ? at : at - items.Length];
    }

    private Span<byte> Raw(int start, int count) =>
        MemoryMarshal.CreateSpan(
            ref Unsafe.As<T, byte>(ref MemoryMarshal.GetReference(items.AsSpan(start))),
            checked(count * Unsafe.SizeOf<T>())
        );

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Log(Edit edit, int position, T old)
    {
        if (History is not { IsRecording: true } history)
        {
            return;
        }

        // Committed changes are dropped only when their room is wanted, so fossil collection never visits a collection.
        ref Ring<Change> changes = ref (log ??= history.LogOf<Change>()).Value;
        if (changes.IsFull)
        {
            DropCommitted(ref changes, history.Tail);
        }

        changes.Add() = new Change(history.Latest, changed, position, edit, old);
        changed = changes.Head;
    }

    private static void DropCommitted(ref Ring<Change> changes, long tail)
    {
        while (changes.Count > 0 && changes[changes.Tail].Record < tail)
        {
            changes.DropFirst();
        }

        changes.Shrink();
    }

    /// <summary>Makes room at a position by moving the shorter side.</summary>
    private void Open(int position)
    {
        if (Count == items.Length)
        {
            var larger = new T[BitOperations.RoundUpToPowerOf2((uint)Math.Max(4, Count + 1))];
            for (int i = 0; i < Count; i++)
            {
                larger[i] = Slot(i);
            }

            items = larger;
            head = 0;
        }

        if (position < Count - position)
        {
            head = (head == 0 ? items.Length : head) - 1;
            for (int i = 0; i < position; i++)
            {
                Slot(i) = Slot(i + 1);
            }
        }
        else
        {
            for (int i = Count; i > position; i--)
            {
                Slot(i) = Slot(i - 1);
            }
        }

        Count++;
    }

    private void Close(int position)
    {
        Count--;
        if (position < Count - position)
        {
            for (int i = position; i > 0; i--)
            {
                Slot(i) = Slot(i - 1);
            }

            Slot(0) = default!;
            head = head + 1 == items.Length ? 0 : head + 1;
        }
        else
        {
            for (int i = position; i < Count; i++)
            {
                Slot(i) = Slot(i + 1);
            }

            Slot(Count) = default!;
        }
    }

    /// <summary>Walks a collection's items in order.</summary>
    public struct Enumerator : IEnumerator<T>
    {
        private readonly StateCollection<T> collection;
        private int position = -1;

        internal Enumerator(StateCollection<T> collection) => this.collection = collection;

        /// <inheritdoc/>
        public readonly T Current => collection.At(position);

        readonly object? IEnumerator.Current => Current;

        /// <inheritdoc/>
        public bool MoveNext() => ++position < collection.Count;

        /// <inheritdoc/>
        public void Reset() => position = -1;

        /// <inheritdoc/>
        public readonly void Dispose() { }
    }

    private readonly record struct Change(long Record, long Previous, int Position, Edit Edit, T Old);
}
