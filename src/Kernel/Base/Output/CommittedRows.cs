namespace Warpline.Statistics;

/// <summary>Takes the next bytes of the output file that has this number.</summary>
internal delegate void FileWriter(int file, ReadOnlySpan<byte> text);

/// <summary>The rows that one GVT round has committed. They all come after those of the rounds before.</summary>
/// <param name="Blocks">Each LP's blocks, in their order.</param>
/// <param name="Last">If the run fails in this round, the event at which it does. Later rows are left out.</param>
internal sealed record CommittedRows(IReadOnlyList<RowBlock> Blocks, RowKey? Last)
{
    private static readonly Comparer<RowKey> EventOrder = Comparer<RowKey>.Create((a, b) => RowKey.Compare(a, b));

    public long Bytes => Blocks.Sum(block => (long)block.Text.Length);

    /// <summary>Merges the LPs' rows into event order.</summary>
    public void WriteTo(FileWriter write)
    {
        foreach (IGrouping<int, RowBlock> ofFile in Blocks.GroupBy(block => block.File))
        {
            PriorityQueue<Cursor, RowKey> lps = new(EventOrder);
            foreach (IGrouping<int, RowBlock> ofLp in ofFile.GroupBy(block => block.Lp))
            {
                var cursor = new Cursor([.. ofLp]);
                lps.Enqueue(cursor, cursor.Key);
            }

            Merge(lps, write);
        }
    }

    private void Merge(PriorityQueue<Cursor, RowKey> lps, FileWriter write)
    {
        for (Cursor? first = lps.Dequeue(); first is not null; )
        {
            // The first LP's rows are written up to where another LP's come.
            RowKey? limit = lps.TryPeek(out _, out RowKey next) ? next : null;
            if (Last is { } last && (limit is null || RowKey.Compare(last, next) < 0))
            {
                first.WriteThrough(last, write);
                return;
            }

            if (first.WriteThrough(limit, write))
            {
                first = lps.DequeueEnqueue(first, first.Key);
            }
            else
            {
                lps.TryDequeue(out first, out _);
            }
        }
    }

    private sealed class Cursor(RowBlock[] blocks)
    {
        private int block;
        private int row;

        public RowKey Key => blocks[block].Keys[row];

        /// <summary>Writes the rows up to a key and at it, or else all. Returns whether any are left.</summary>
        public bool WriteThrough(RowKey? limit, FileWriter write)
        {
            for (; block < blocks.Length; block++)
            {
                RowBlock current = blocks[block];
                int start = current.StartOf(row);
                row = limit is { } last ? FirstAfter(current.Keys, last) : current.Keys.Length;
                write(current.File, current.Text.AsSpan(start..current.StartOf(row)));
                if (row < current.Keys.Length)
                {
                    return true;
                }

                row = 0;
            }

            return false;
        }

        private int FirstAfter(RowKey[] keys, in RowKey last)
        {
            int at = row;
            while (at < keys.Length && RowKey.Compare(keys[at], last) <= 0)
            {
                at++;
            }

            return at;
        }
    }
}
