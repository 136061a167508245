using Warpline.Checkpoints;
using Warpline.Execution;
using Warpline.LpActors;
using Warpline.Placement;
using Warpline.Storage;
using Warpline.Types;

namespace Warpline.Nodes;

/// <summary>
/// One node's share of an epoch's checkpoints: it copies its LPs, stores the copy, and restores them.
/// </summary>
/// <param name="lps">The node's LPs, in order.</param>
/// <param name="snapshots">Opens the store of checkpoints.</param>
/// <param name="ended">The end of the epoch.</param>
internal sealed class NodeCheckpoints(LpHandle[] lps, Func<Task<SnapshotStore>> snapshots, CancellationToken ended)
    : IDisposable
{
    /// <summary>A copy of up to this size needs no temporary file.</summary>
    private const int CopyInMemoryBytes = 8 << 20;

    private CheckpointSpool? copy;

    /// <summary>Copies the state of the LPs, which must be at rest.</summary>
    /// <exception cref="UnsaveableException">One of them holds something that cannot be stored.</exception>
    public async Task CopyAsync()
    {
        var spool = new CheckpointSpool(CopyInMemoryBytes);
        Interlocked.Exchange(ref copy, spool)?.Dispose();
        try
        {
            string?[] reasons = await lps.AskAllAsync(engine => TryCopy(engine, spool));
            if (Array.Find(reasons, reason => reason is not null) is { } whyNot)
            {
                throw new UnsaveableException(whyNot);
            }
        }
        catch
        {
            spool.Dispose();
            throw;
        }
    }

    /// <summary>Compresses and stores the last copy, a part at a time, while the LPs go on.</summary>
    public async Task<PartInfo[]> WriteAsync(string checkpoint)
    {
        using CheckpointSpool spool = Interlocked.Exchange(ref copy, null) ?? throw new OperationCanceledException();

        // Leave the node actor's thread, so that it can answer other calls meanwhile.
        await Task.Yield();
        SnapshotStore store = await snapshots();
        var codec = new SnapshotCodec();
        List<PartInfo> written = [];
        foreach ((int first, int last, ReadOnlyMemory<byte> bytes) in spool.Parts())
        {
            // Each node numbers its parts from its first LP, so no two clash, and none clashes with the manifest.
            long number = ((long)lps[0].Lp << 32) + written.Count + 1;
            await store.SaveAsync(checkpoint, number, bytes, codec, ended);
            written.Add(new PartInfo(number, first, last));
        }

        return [.. written];
    }

    public async Task RestoreAsync(string checkpoint, PartInfo[] parts, Partition partition, Inheritance? inheritance)
    {
        SnapshotStore store = await snapshots();
        var codec = new SnapshotCodec();
        int restored = 0;
        foreach (PartInfo part in parts)
        {
            LpHandle[] concerned = [.. lps.Where(lp => Overlaps(part, partition, lp.Lp))];
            if (concerned.Length == 0)
            {
                continue;
            }

            ReadOnlyMemory<byte> bytes = await store.LoadAsync(checkpoint, part.Number, codec, ended);
            int[] counts = await concerned.AskAllAsync(engine =>
                new CheckpointReader(engine) { Inheritance = inheritance }.Restore(bytes.Span)
            );
            restored += counts.Sum();
        }

        if (restored != lps.Sum(lp => partition.CountOf(lp.Lp)))
        {
            throw new DamagedException("it does not hold every component exactly once");
        }
    }

    public void Dispose() => Interlocked.Exchange(ref copy, null)?.Dispose();

    /// <summary>
    /// An exception on an LP's thread would stop the LP, so the reason for a failure is returned instead.
    /// </summary>
    private static string? TryCopy(LpEngine engine, CheckpointSpool spool)
    {
        try
        {
            new CheckpointWriter(engine, spool.Add).Write();
            return null;
        }
        catch (UnsaveableException error)
        {
            return error.Message;
        }
    }

    /// <summary>Whether a part may hold any of an LP's components.</summary>
    private static bool Overlaps(PartInfo part, Partition partition, int lp) =>
        partition.RangesOf(lp).Any(range => range.First <= part.Last && part.First < range.First + range.Count);
}
