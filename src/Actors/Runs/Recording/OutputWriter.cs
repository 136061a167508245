using Warpline.Serialization;
using Warpline.Statistics;

namespace Warpline.Runs;

/// <summary>
/// Merges one epoch's committed rows into the run's output, on a thread of the pool. The coordinator only queues them.
/// </summary>
internal sealed class OutputWriter(OutputSpool output, IReadOnlyList<OutputFile> files) : IOutputSink
{
    /// <summary>Less is not worth waking a thread.</summary>
    private const int LeastBytesToMerge = 1 << 20;

    /// <summary>With more in the queue, the coordinator merges too, which holds the LPs back.</summary>
    private const int MostBytesQueued = 32 << 20;

    private readonly Lock gate = new();

    /// <summary>Whoever merges holds this, so that the rounds stay in order.</summary>
    private readonly Lock merging = new();

    /// <summary>Each file's text that does not fill a piece yet.</summary>
    private readonly ByteWriter[] tails = [.. files.Select(_ => new ByteWriter())];

    /// <summary>The number of the log among the files, or -1.</summary>
    private readonly int log = files.FirstOrDefault(file => file.IsText)?.Number ?? -1;

    private List<CommittedRows> queued = [];
    private long queuedBytes;
    private Task background = Task.CompletedTask;
    private bool isClosed;

    public void Add(CommittedRows rows)
    {
        lock (gate)
        {
            queued.Add(rows);
            queuedBytes += rows.Bytes;

            // Somebody may be reading the log as the run goes, so its lines do not wait.
            bool hasLines = log >= 0 && rows.Blocks.Any(block => block.File == log);
            if (queuedBytes <= MostBytesQueued && !hasLines)
            {
                if (queuedBytes >= LeastBytesToMerge && background.IsCompletedSuccessfully)
                {
                    background = Task.Run(Merge);
                }

                return;
            }
        }

        Merge();
    }

    /// <summary>Puts all rows so far into the output. The coordinator must be at rest.</summary>
    public void Flush()
    {
        // A merge that failed has lost rows.
        background.GetAwaiter().GetResult();
        lock (merging)
        {
            Merge();
            foreach (OutputFile file in files.Where(file => tails[file.Number].Length > 0))
            {
                EndPiece(file.Number);
            }
        }
    }

    /// <summary>Adds nothing more to the output, since the next epoch will take it back to a checkpoint.</summary>
    public void Close()
    {
        lock (merging)
        {
            isClosed = true;
        }
    }

    private void Merge()
    {
        lock (merging)
        {
            List<CommittedRows> taken;
            lock (gate)
            {
                taken = queued;
                queued = [];
                queuedBytes = 0;
            }

            FileWriter write = Write;
            foreach (CommittedRows rows in isClosed ? [] : taken)
            {
                rows.WriteTo(write);
            }
        }
    }

    private void Write(int file, ReadOnlySpan<byte> text)
    {
        if (file == log)
        {
            output.Log.Add(text);
        }

        ByteWriter tail = tails[file];
        while (tail.Length + text.Length >= OutputSpool.PieceBytes)
        {
            int room = OutputSpool.PieceBytes - tail.Length;
            tail.WriteRaw(text[..room]);
            text = text[room..];
            EndPiece(file);
        }

        tail.WriteRaw(text);
    }

    private void EndPiece(int file)
    {
        output.Add(files[file].Name, tails[file].Written);
        tails[file].Length = 0;
    }
}
