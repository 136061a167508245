using System.Buffers.Binary;
using System.Runtime.InteropServices;
using Warpline.Randomness;

namespace Warpline.Graphs;

/// <summary>
/// Digests of bytes and text that are the same in every process, unlike hash codes. Fingerprints depend on them.
/// </summary>
internal static class Digests
{
    public static ulong AddNull(ulong digest) => Hash.Mix(digest + 1);

    public static ulong AddText(ulong digest, string text) =>
        AddBytes(Hash.Mix(digest + 2), MemoryMarshal.AsBytes(text.AsSpan()));

    public static ulong AddLength(ulong digest, int length) => Hash.Mix(digest + 3 + (ulong)length);

    /// <summary>Adds a word, such as the digest of a part.</summary>
    public static ulong AddWord(ulong digest, ulong word) => Hash.Mix(digest + Hash.Golden + word);

    public static ulong AddBytes(ulong digest, ReadOnlySpan<byte> bytes)
    {
        ulong last = (ulong)bytes.Length;
        while (bytes.Length >= sizeof(ulong))
        {
            digest = AddWord(digest, BinaryPrimitives.ReadUInt64LittleEndian(bytes));
            bytes = bytes[sizeof(ulong)..];
        }

        foreach (byte rest in bytes)
        {
            last = (last << 8) | rest;
        }

        return AddWord(digest, last);
    }
}
