using System.Runtime.CompilerServices;

namespace Warpline.Undo;

/// <summary>A change that is logged against a record of the history.</summary>
internal interface IChange
{
    long Record { get; }
}

/// <summary>A log of one type of change, which all the collections of one LP share.</summary>
internal abstract class ChangeLog(UndoLog owner)
{
    public UndoLog Owner => owner;

    public abstract long Bytes { get; }

    /// <summary>Drops the changes of the records before a position.</summary>
    public abstract void DropBefore(long record);

    /// <inheritdoc cref="Ring{T}.Shrink"/>
    public abstract void Shrink();
}

/// <inheritdoc/>
internal sealed class ChangeLog<T>(UndoLog owner) : ChangeLog(owner)
    where T : struct, IChange
{
    /// <summary>The changes, in order of their records.</summary>
    public Ring<T> Changes;

    public override long Bytes => (long)Changes.Count * Unsafe.SizeOf<T>();

    /// <summary>Adds a change, for the caller to fill.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ref T Add()
    {
        if (Changes.IsFull)
        {
            Owner.Alarm.Add(Bytes);
        }

        return ref Changes.Add();
    }

    public override void DropBefore(long record) => Changes.DropBefore((uint)FirstFrom(record));

    /// <summary>The position of the first change whose record is not before the given one.</summary>
    public long FirstFrom(long record)
    {
        long low = Changes.Tail;
        long high = Changes.Head;
        while (low < high)
        {
            long middle = (low + high) / 2;
            if (Changes[middle].Record < record)
            {
                low = middle + 1;
            }
            else
            {
                high = middle;
            }
        }

        return low;
    }

    public override void Shrink() => Changes.Shrink();
}
