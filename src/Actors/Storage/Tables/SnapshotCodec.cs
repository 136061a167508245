using System.Buffers.Binary;
using System.IO.Compression;
using System.IO.Hashing;

namespace Warpline.Storage;

/// <summary>
/// Turns bytes into a snapshot and back. A snapshot is the format, an XXH3 checksum and a body. In format 2 the body is
/// the bytes' length, their Brotli stream and some zeros. In format 1 it is the bytes.
/// </summary>
/// <remarks>
/// A checkpoint has thousands of snapshots. As garbage they would wait for the next full collection, and could double a
/// node's memory. So a codec reuses its arrays: what it returns is valid only until its next call.
/// </remarks>
internal sealed class SnapshotCodec
{
    private const int ChecksumField = sizeof(int);
    private const int BodyField = ChecksumField + sizeof(ulong);
    private const int StreamField = BodyField + sizeof(int);

    /// <summary>The fastest. Higher ones take more time than the store saves on the smaller result.</summary>
    private const int Quality = 0;

    private const int WindowBits = 18;

    /// <summary>
    /// The store takes only whole arrays. A large snapshot is padded to a multiple of this, so that arrays of a few
    /// lengths serve them all.
    /// </summary>
    private const int Granule = 64 << 10;

    /// <summary>The most bytes of arrays that are kept for reuse.</summary>
    private const int MaxKept = 32 << 20;

    private readonly Dictionary<int, byte[]> snapshotsByLength = [];
    private byte[] scratch = [];

    public byte[] Pack(ReadOnlySpan<byte> bytes, long number)
    {
        Span<byte> stream = Scratch(BrotliEncoder.GetMaxCompressedLength(bytes.Length)).Span;
        if (!BrotliEncoder.TryCompress(bytes, stream, out int length, Quality, WindowBits))
        {
            throw new InvalidOperationException("Brotli needed more room than it said.");
        }

        byte[] snapshot = ArrayFor(StreamField + length);
        BinaryPrimitives.WriteInt32LittleEndian(snapshot, Database.Format);
        BinaryPrimitives.WriteInt32LittleEndian(snapshot.AsSpan(BodyField), bytes.Length);
        stream[..length].CopyTo(snapshot.AsSpan(StreamField));
        snapshot.AsSpan(StreamField + length).Clear();
        BinaryPrimitives.WriteUInt64LittleEndian(snapshot.AsSpan(ChecksumField), ChecksumOf(snapshot, number));
        return snapshot;
    }

    /// <summary>Returns false if the snapshot is damaged.</summary>
    public bool TryUnpack(byte[] snapshot, long number, out ReadOnlyMemory<byte> bytes)
    {
        bytes = default;
        if (
            snapshot.Length < StreamField
            || BinaryPrimitives.ReadUInt64LittleEndian(snapshot.AsSpan(ChecksumField)) != ChecksumOf(snapshot, number)
        )
        {
            return false;
        }

        int format = BinaryPrimitives.ReadInt32LittleEndian(snapshot);
        if (format == 1)
        {
            bytes = snapshot.AsMemory(BodyField);
            return true;
        }

        int length = BinaryPrimitives.ReadInt32LittleEndian(snapshot.AsSpan(BodyField));
        if (format != Database.Format || (uint)length > Array.MaxLength)
        {
            return false;
        }

        Memory<byte> unpacked = Scratch(length);
        bytes = unpacked;
        return BrotliDecoder.TryDecompress(snapshot.AsSpan(StreamField), unpacked.Span, out int written)
            && written == length;
    }

    /// <summary>The checksum is seeded with the snapshot's number, so one part cannot pass for another.</summary>
    private static ulong ChecksumOf(byte[] snapshot, long number) =>
        XxHash3.HashToUInt64(snapshot.AsSpan(BodyField), number);

    private static int RoundUp(int length) =>
        length <= Granule ? length : (int)Math.Min(Array.MaxLength, ((long)length + Granule - 1) / Granule * Granule);

    private Memory<byte> Scratch(int length)
    {
        if (scratch.Length < length)
        {
            scratch = GC.AllocateUninitializedArray<byte>(RoundUp(length));
        }

        return scratch.AsMemory(0, length);
    }

    private byte[] ArrayFor(int bytes)
    {
        int length = RoundUp(bytes);
        if (snapshotsByLength.TryGetValue(length, out byte[]? known))
        {
            return known;
        }

        if (snapshotsByLength.Keys.Sum(kept => (long)kept) > MaxKept)
        {
            snapshotsByLength.Clear();
        }

        byte[] made = GC.AllocateUninitializedArray<byte>(length);
        snapshotsByLength[length] = made;
        return made;
    }
}
