using System.Buffers;
using System.Collections.Concurrent;
using Warpline.Checkpoints;
using Warpline.LpActors;
using Warpline.Spooling;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>The components that other nodes send to this one for a phase.</summary>
/// <param name="phase">That phase.</param>
/// <param name="ready">Its LPs on this node. If they do not exist yet, what comes is spooled for them.</param>
internal sealed class Arrivals(EpochId phase, LpHandle[]? ready) : IDisposable
{
    private const int BytesInMemory = 8 << 20;

    /// <summary>An LP restores one section while the next is read.</summary>
    private const int SectionsAtOncePerLp = 2;

    private readonly Spool spool = new(BytesInMemory);
    private readonly ConcurrentQueue<(int Lp, Spooled Bytes)> spooled = new();
    private int restored;

    public EpochId Phase => phase;

    /// <summary>How many components have been restored.</summary>
    public int Restored => Volatile.Read(ref restored);

    /// <summary>Reads one node's sections to their end, on a thread that may block.</summary>
    public void Receive(Stream stream)
    {
        Queue<Task> restoring = [];
        while (TransferFormat.ReadHeader(stream) is var (lp, length))
        {
            byte[] buffer = ArrayPool<byte>.Shared.Rent(length);
            stream.ReadExactly(buffer, 0, length);
            if (ready is null)
            {
                spooled.Enqueue((lp, spool.Add(buffer.AsSpan(0, length))));
                ArrayPool<byte>.Shared.Return(buffer);
                continue;
            }

            restoring.Enqueue(RestoreAsync(ready, lp, buffer, length));
            if (restoring.Count > SectionsAtOncePerLp * ready.Length)
            {
                restoring.Dequeue().GetAwaiter().GetResult();
            }
        }

        Task.WhenAll(restoring).GetAwaiter().GetResult();
        TransferFormat.Acknowledge(stream);
    }

    /// <summary>Gives the LPs what was spooled for them.</summary>
    public async Task RestoreSpooledAsync(LpHandle[] lps)
    {
        await Task.WhenAll(spooled.GroupBy(section => section.Lp).Select(RestoreAllAsync));
        Dispose();

        async Task RestoreAllAsync(IEnumerable<(int Lp, Spooled Bytes)> ofLp)
        {
            foreach ((int lp, Spooled bytes) in ofLp)
            {
                byte[] buffer = ArrayPool<byte>.Shared.Rent(bytes.Length);
                spool.Read(bytes, buffer);
                await RestoreAsync(lps, lp, buffer, bytes.Length);
            }
        }
    }

    public void Dispose()
    {
        spooled.Clear();
        spool.Dispose();
    }

    /// <summary>Restores a section, and gives its buffer back to the pool.</summary>
    private async Task RestoreAsync(LpHandle[] lps, int lp, byte[] buffer, int length)
    {
        int count = await lps[lp - lps[0].Lp]
            .AskAsync(process => new CheckpointReader(process.Engine).Restore(buffer.AsSpan(0, length)));
        Interlocked.Add(ref restored, count);
        ArrayPool<byte>.Shared.Return(buffer);
    }
}
