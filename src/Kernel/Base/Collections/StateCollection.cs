using System.Collections;
using System.Diagnostics;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.Serialization;
using Warpline.Types;
using Warpline.Undo;

namespace Warpline;

/// <summary>
/// A collection that undoes its own changes, so an event pays for what it changes and not for the collection's size. It
/// does so wherever it is: in a field, an array, another collection or an object of your own. Items that can change are
/// still copied, like any other such object.
/// </summary>
public abstract class StateCollection : IUndoableCollection, IUndoable
{
    private protected StateCollection() { }

    Array IUndoableCollection.Storage => Storage;

    /// <summary>The log that it is bound to, or null if it finds one through the running thread.</summary>
    [field: Hyperion.Ignore]
    private protected UndoLog? History { get; private set; }

    /// <summary>Whether a component has claimed this collection.</summary>
    [field: Hyperion.Ignore]
    internal bool IsOwned { get; set; }

    internal abstract int Size { get; }

    /// <summary>A number that it keeps beside its items, and that a checkpoint must keep too.</summary>
    internal virtual long Extra
    {
        get => 0;
        set { }
    }

    private protected abstract Array Storage { get; }

    void IUndoableCollection.OnOverwritten() => OnOverwritten();

    void IUndoableCollection.OnCloned() => OnCloned();

    void IUndoable.Undo(long record) => Undo(record);

    /// <summary>The type of a collection's items, or null if the type is no such collection.</summary>
    internal static Type? ItemType(Type type)
    {
        if (!type.IsAssignableTo(typeof(StateCollection)) || type == typeof(StateCollection))
        {
            return null;
        }

        return type.BaseType == typeof(StateCollection) ? type.GetGenericArguments()[0] : ItemType(type.BaseType!);
    }

    /// <summary>Binds it to a log, or to none. It must have no change that may yet be undone.</summary>
    internal virtual void Bind(UndoLog? history) => History = history;

    /// <inheritdoc cref="IUndoable.Undo"/>
    internal abstract void Undo(long record);

    /// <summary>Writes the count and the items' bytes. The items must hold no references.</summary>
    internal abstract void WritePlain(ByteWriter writer);

    /// <summary>Replaces the items with those that <see cref="WritePlain"/> wrote.</summary>
    internal abstract void ReadPlain(ref ByteReader reader);

    /// <summary>Replaces the items with those of an array.</summary>
    internal abstract void Load(Array values);

    /// <inheritdoc cref="IUndoableCollection.OnOverwritten"/>
    private protected virtual void OnOverwritten() { }

    /// <inheritdoc cref="IUndoableCollection.OnCloned"/>
    private protected virtual void OnCloned()
    {
        Bind(null);
        IsOwned = false;
        OnOverwritten();
    }
}

/// <summary>
/// The double-ended sequence under every library collection. Its order survives rollback and checkpoints.
/// </summary>
/// <typeparam name="T">The items.</typeparam>
public abstract class StateCollection<T> : StateCollection, IReadOnlyCollection<T>
{
    // Checkpoints hold the names of these fields and of Count's, so they must not change.
    private T[] items = [];
    private int head;

    // All an LP's collections of one type of item share a log, which stays in the cache as logs of their own would not.
    [Hyperion.Ignore]
    private ChangeLog<Change>? log;

    /// <summary>The position in the log after this collection's latest change.</summary>
    [Hyperion.Ignore]
    private long changed;

    private protected StateCollection() { }

    private protected enum Edit : byte
    {
        Replaced,
        Inserted,
        Removed,
    }

    /// <summary>How many items there are.</summary>
    public int Count { get; private set; }

    internal sealed override int Size => Count;

    private protected sealed override Array Storage => items;

    /// <summary>
    /// Enumerates the items without allocating. A map or a set may lose items meanwhile, and the others must not
    /// change.
    /// </summary>
    public Enumerator GetEnumerator() => new(this, BeginEnumeration());

    IEnumerator<T> IEnumerable<T>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    internal sealed override void Bind(UndoLog? history)
    {
        log = null;
        changed = 0;
        base.Bind(history);
    }

    internal sealed override void Undo(long record)
    {
        while (LatestRecord() >= record)
        {
            ref Change change = ref log!.Changes[changed - 1];
            changed = change.Previous;
            BeforeUndo(change.Edit, change.Position);
            if (change.Edit == Edit.Inserted)
            {
                Close(change.Position);
                continue;
            }

            if (change.Edit == Edit.Removed)
            {
                Open(change.Position);
            }

            Slot(change.Position) = change.Old;
            OnItemRestored(change.Position);
        }
    }

    internal sealed override void WritePlain(ByteWriter writer)
    {
        writer.Write(Count);
        int beforeWrap = Math.Min(Count, items.Length - head);
        writer.WriteRaw(BytesOf(head, beforeWrap));
        writer.WriteRaw(BytesOf(0, Count - beforeWrap));
    }

    internal sealed override void ReadPlain(ref ByteReader reader)
    {
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>())
        {
            throw new InvalidDataException("A collection of objects is stored as plain bytes.");
        }

        int count = reader.Read<int>();
        ReadOnlySpan<byte> bytes = reader.ReadRaw((long)count * Unsafe.SizeOf<T>());
        if (items.Length < count)
        {
            items = new T[count];
        }

        bytes.CopyTo(BytesOf(0, count));
        Reset(count);
    }

    internal sealed override void Load(Array values)
    {
        items = values.GetType() == typeof(T[]) ? (T[])values : [.. values.Cast<T>()];
        Reset(values.Length);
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

    /// <summary>A change at a position is about to be undone.</summary>
    private protected virtual void BeforeUndo(Edit edit, int position) { }

    /// <summary>An undo has put an item back at a position.</summary>
    private protected virtual void OnItemRestored(int position) { }

    /// <summary>
    /// An enumeration begins. A collection that may lose items meanwhile returns the list of its removals.
    /// </summary>
    private protected virtual Removals? BeginEnumeration() => null;

    private void Reset(int count)
    {
        head = 0;
        changed = 0;
        Count = count;
        OnOverwritten();
    }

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

    private Span<byte> BytesOf(int start, int count)
    {
        Debug.Assert(!RuntimeHelpers.IsReferenceOrContainsReferences<T>(), "Only plain items are bytes.");
        ref T first = ref MemoryMarshal.GetReference(items.AsSpan(start, count));
        return MemoryMarshal.CreateSpan(ref Unsafe.As<T, byte>(ref first), checked(count * Unsafe.SizeOf<T>()));
    }

    /// <summary>The record of its latest change that is not committed, or -1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private long LatestRecord() => log is not null && changed > log.Changes.Tail ? log.Changes[changed - 1].Record : -1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Log(Edit edit, int position, T old)
    {
        UndoLog? history = History;
        if (history is null)
        {
            history = UndoLog.Current;
            if (history is not { IsRecordingUnbound: true })
            {
                return;
            }

            Enlist(history);
        }
        else if (!history.IsRecording)
        {
            return;
        }

        log ??= history.LogOf<Change>();
        ref Change change = ref log.Add();
        change.Record = history.Latest;
        change.Previous = changed;
        change.Position = position;
        change.Edit = edit;
        change.Old = old;
        changed = log.Changes.Head;
    }

    /// <summary>
    /// Tells the log of a collection that is not bound to it, so that a rollback of the running event finds it.
    /// </summary>
    private void Enlist(UndoLog history)
    {
        if (log?.Owner != history)
        {
            log = null;
            changed = 0;
        }

        // The last change in the log is in the cache, and is often this collection's. An older one would be a cache
        // miss.
        bool isEnlisted = log is not null && changed == log.Changes.Head && LatestRecord() == history.Latest;
        if (!isEnlisted)
        {
            history.OnFirstChange(this);
        }
    }

    /// <summary>Makes room at a position by moving the shorter side.</summary>
    private void Open(int position)
    {
        if (Count == items.Length)
        {
            Grow();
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

    private void Grow()
    {
        var larger = new T[BitOperations.RoundUpToPowerOf2((uint)Math.Max(4, Count + 1))];
        for (int i = 0; i < Count; i++)
        {
            larger[i] = Slot(i);
        }

        items = larger;
        head = 0;
    }

    /// <summary>Removes the item at a position by moving the shorter side.</summary>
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
        private Removals.Cursor cursor;
        private int position = -1;

        internal Enumerator(StateCollection<T> collection, Removals? removals)
        {
            this.collection = collection;
            cursor = new Removals.Cursor(removals);
        }

        /// <inheritdoc/>
        public readonly T Current => collection.At(position);

        readonly object? IEnumerator.Current => Current;

        /// <inheritdoc/>
        public bool MoveNext()
        {
            position = cursor.Next();
            return position < collection.Count;
        }

        /// <inheritdoc/>
        public void Reset()
        {
            cursor.Reset();
            position = -1;
        }

        /// <inheritdoc/>
        public readonly void Dispose() => cursor.End();
    }

    /// <param name="Record">The record of the event that made it.</param>
    /// <param name="Previous">The position in the log after the same collection's change before this one.</param>
    /// <param name="Position">The item's place in the collection.</param>
    /// <param name="Edit">What was done.</param>
    /// <param name="Old">The item that was replaced or removed.</param>
    private record struct Change(long Record, long Previous, int Position, Edit Edit, T Old) : IChange;
}
