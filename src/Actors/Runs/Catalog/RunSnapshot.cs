using System.Buffers.Binary;
using Warpline.Bundles;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A stored run with one of its checkpoints: all that another process needs to go on from there.</summary>
/// <param name="Bundle">Its code, its parameters and its input files.</param>
/// <param name="Manifest">The checkpoint; null if it has none that is early enough.</param>
/// <param name="Parts">The checkpoint's parts, if they were asked for.</param>
internal sealed record RunSnapshot(Bundle Bundle, Manifest? Manifest, IReadOnlyList<byte[]> Parts)
{
    public LoadedCheckpoint? Checkpoint =>
        Manifest is null ? null : new(Manifest.Time, Manifest.Totals, Parts) { Inheritance = Manifest.Inheritance };

    /// <summary>Reads what <see cref="WriteAsync"/> wrote.</summary>
    public static RunSnapshot Read(Stream from)
    {
        using var reader = new BinaryReader(from, System.Text.Encoding.UTF8, leaveOpen: true);
        Header header = Json.Read<Header>(Next());
        Dictionary<string, byte[]> blobs = header.Spec.Hashes.ToDictionary(hash => hash, _ => Next());
        return new RunSnapshot(
            new Bundle(header.Spec, blobs),
            header.Manifest,
            [.. Enumerable.Range(0, header.Parts).Select(_ => Next())]
        );

        byte[] Next() => reader.ReadBytes(reader.ReadInt32());
    }

    /// <summary>Writes a header in JSON, the files and the parts, each after its length.</summary>
    public async Task WriteAsync(Stream to)
    {
        byte[] length = new byte[sizeof(int)];
        byte[] header = Json.WriteBytes(new Header(Bundle.Spec, Manifest, Parts.Count));
        foreach (byte[] bytes in Bundle.Spec.Hashes.Select(hash => Bundle.Blobs[hash]).Prepend(header).Concat(Parts))
        {
            BinaryPrimitives.WriteInt32LittleEndian(length, bytes.Length);
            await to.WriteAsync(length);
            await to.WriteAsync(bytes);
        }
    }

    private sealed record Header(RunSpec Spec, Manifest? Manifest, int Parts);
}
