using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>
/// One LP's rows of one file, from when a handler writes them until GVT passes their events or a rollback takes them
/// back. They are in the order of writing, which is event order but for stragglers.
/// </summary>
internal sealed class RowLog(int file, int lp)
{
    /// <summary>The position of a row that no rollback can take back.</summary>
    private const long Certain = -1;

    private readonly ByteWriter text = new();
    private readonly List<Row> rows = [];

    /// <summary>The places of the rows that have a position in the history, in order.</summary>
    private readonly List<int> speculative = [];

    // The places of the rows that are being taken: those that were written in order, and the others.
    private readonly List<int> inOrder = [];
    private readonly List<int> late = [];

    private int textEnd;
    private int gone;

    /// <summary>Every row before this one is gone.</summary>
    private int head;

    /// <summary>The rows from this one on are in event order.</summary>
    private int orderedFrom;

    /// <summary>Returns where to append a row. If <see cref="End"/> does not follow, the row is dropped.</summary>
    public ByteWriter Begin()
    {
        text.Length = textEnd;
        return text;
    }

    /// <param name="cause">The event that wrote the row.</param>
    /// <param name="position">Its position in the history; null if it cannot be undone.</param>
    public void End(in Event cause, long? position)
    {
        var key = RowKey.Of(cause) with { End = text.Length };
        if (rows.Count > 0 && RowKey.Compare(key, CollectionsMarshal.AsSpan(rows)[^1].Key) < 0)
        {
            orderedFrom = rows.Count;
        }

        if (position is not null)
        {
            speculative.Add(rows.Count);
        }

        rows.Add(new Row(key, position ?? Certain, textEnd));
        textEnd = text.Length;
    }

    /// <summary>Takes back the rows of the event at a position in the history.</summary>
    public void Cancel(long position)
    {
        Span<Row> all = CollectionsMarshal.AsSpan(rows);
        for (int i = speculative.Count - 1; i >= 0 && all[speculative[i]].Position >= position; i--)
        {
            if (all[speculative[i]].Position == position)
            {
                all[speculative[i]].IsGone = true;
                gone++;
                speculative.RemoveAt(i);
            }
        }
    }

    /// <summary>Removes the rows of all events before GVT, and adds them to a list of blocks.</summary>
    public void Take(Stamp gvt, ref List<RowBlock>? blocks)
    {
        FindDue(gvt);
        if (late.Count > 0)
        {
            MergeLate();
        }

        for (ReadOnlySpan<int> left = CollectionsMarshal.AsSpan(inOrder); !left.IsEmpty; )
        {
            blocks ??= [];
            blocks.Add(BlockOf(left));
            left = left[blocks[^1].Keys.Length..];
        }

        gone += inOrder.Count;
        inOrder.Clear();
        if (gone > rows.Count / 2)
        {
            Compact();
        }
    }

    private void FindDue(Stamp gvt)
    {
        Span<Row> all = CollectionsMarshal.AsSpan(rows);
        for (int place = head; place < all.Length; place++)
        {
            ref Row row = ref all[place];
            bool isDue = row.Key.Stamp < gvt;
            if (!isDue && place >= orderedFrom)
            {
                break;
            }

            if (isDue && !row.IsGone)
            {
                bool isLate = inOrder.Count > 0 && RowKey.Compare(row.Key, all[inOrder[^1]].Key) < 0;
                (isLate ? late : inOrder).Add(place);
                row.IsGone = true;
            }

            if (row.IsGone && place == head)
            {
                head++;
            }
        }
    }

    /// <summary>Sorts the late rows, and merges them into the others from the back.</summary>
    private void MergeLate()
    {
        late.Sort(Compare);
        int from = inOrder.Count - 1;
        CollectionsMarshal.SetCount(inOrder, inOrder.Count + late.Count);
        for (int next = late.Count - 1; next >= 0; )
        {
            int to = from + next + 1;
            inOrder[to] = from >= 0 && Compare(inOrder[from], late[next]) > 0 ? inOrder[from--] : late[next--];
        }

        late.Clear();
    }

    /// <summary>The rows of one event keep the order in which it wrote them.</summary>
    private int Compare(int a, int b)
    {
        Span<Row> all = CollectionsMarshal.AsSpan(rows);
        int order = RowKey.Compare(all[a].Key, all[b].Key);
        return order != 0 ? order : a - b;
    }

    /// <summary>A block of the first of some rows.</summary>
    private RowBlock BlockOf(ReadOnlySpan<int> places)
    {
        Span<Row> all = CollectionsMarshal.AsSpan(rows);
        int count = 0;
        int bytes = 0;
        for (; count < Math.Min(places.Length, RowBlock.FullRows) && bytes < RowBlock.FullBytes; count++)
        {
            bytes += all[places[count]].Length;
        }

        RowKey[] keys = GC.AllocateUninitializedArray<RowKey>(count);
        byte[] copy = GC.AllocateUninitializedArray<byte>(bytes);
        int end = 0;
        for (int i = 0; i < count; i++)
        {
            ref Row row = ref all[places[i]];
            text.Written.Slice(row.Start, row.Length).CopyTo(copy.AsSpan(end));
            end += row.Length;
            keys[i] = row.Key with { End = end };
        }

        return new RowBlock(file, lp, keys, copy);
    }

    private void Compact()
    {
        Span<Row> all = CollectionsMarshal.AsSpan(rows);
        speculative.Clear();
        int kept = 0;
        int keptOutOfOrder = 0;
        textEnd = 0;
        for (int place = head; place < all.Length; place++)
        {
            Row row = all[place];
            if (row.IsGone)
            {
                continue;
            }

            if (row.Position != Certain)
            {
                speculative.Add(kept);
            }

            text.Written.Slice(row.Start, row.Length).CopyTo(text.Written[textEnd..]);
            all[kept] = new Row(row.Key with { End = textEnd + row.Length }, row.Position, textEnd);
            textEnd += row.Length;
            kept++;
            keptOutOfOrder += place < orderedFrom ? 1 : 0;
        }

        CollectionsMarshal.SetCount(rows, kept);
        orderedFrom = keptOutOfOrder;
        head = 0;
        gone = 0;
    }

    private struct Row(RowKey key, long position, int start)
    {
        public readonly RowKey Key = key;
        public readonly long Position = position;
        public readonly int Start = start;

        /// <summary>Whether it has been taken, or taken back.</summary>
        public bool IsGone;

        public readonly int Length => Key.End - Start;
    }
}
