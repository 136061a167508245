using Warpline.Bundles;

namespace Warpline.Storage;

/// <summary>
/// The SQL for a run's files: its code, its inputs and the pieces of its output, each under its hash.
/// </summary>
internal sealed class BlobTable(Database database)
{
    /// <summary>
    /// A larger blob is written on a connection of its own, so that heartbeats do not wait behind it.
    /// </summary>
    private const int LargeBytes = 16 << 20;

    /// <summary>Stores bytes under their hash. Writing the same bytes again repairs a damaged copy.</summary>
    public async Task<string> PutAsync(string run, byte[] bytes)
    {
        const string Put =
            "INSERT INTO warpline_blobs VALUES (@0, @1, @2) "
            + "ON CONFLICT (run, hash) DO UPDATE SET bytes = excluded.bytes";
        string hash = Bundle.HashOf(bytes);
        await (
            bytes.Length > LargeBytes
                ? database.ExecuteApartAsync(Put, run, hash, bytes)
                : database.ExecuteAsync(Put, run, hash, bytes)
        );
        return hash;
    }

    public async Task<byte[]> GetAsync(string run, string hash)
    {
        byte[]? bytes = await database.QueryOneAsync(
            "SELECT bytes FROM warpline_blobs WHERE run = @0 AND hash = @1",
            row => (byte[])row.GetValue(0),
            run,
            hash
        );
        if (bytes is null || Bundle.HashOf(bytes) != hash)
        {
            throw new DamagedException("a file stored with it is missing or fails its checksum");
        }

        return bytes;
    }

    public async Task<Bundle> BundleAsync(StoredRun run)
    {
        Dictionary<string, byte[]> blobs = [];
        try
        {
            foreach (string hash in run.Spec.Hashes)
            {
                blobs[hash] = await GetAsync(run.Id, hash);
            }
        }
        catch (DamagedException damage)
        {
            throw new ModelException($"The run {run.Name} cannot go on, because {damage.Message}. Start it again.");
        }

        return new Bundle(run.Spec, blobs);
    }

    /// <summary>Deletes all of a run's blobs but some. Returns how many bytes that freed.</summary>
    public async Task<long> KeepOnlyAsync(string run, IEnumerable<string> hashes)
    {
        List<(string Hash, long Bytes)> stored = await database.QueryAsync(
            "SELECT hash, length(bytes) FROM warpline_blobs WHERE run = @0",
            row => (row.GetString(0), row.GetInt64(1)),
            run
        );
        long freed = 0;
        foreach ((string hash, long bytes) in stored.ExceptBy(hashes, blob => blob.Hash))
        {
            await database.ExecuteAsync("DELETE FROM warpline_blobs WHERE run = @0 AND hash = @1", run, hash);
            freed += bytes;
        }

        return freed;
    }
}
