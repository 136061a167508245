using System.Runtime.InteropServices;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>
/// The bytes of a transfer of components from one node to another. It begins with the id of the phase that they are
/// for. Each section follows with its LP and its length. The receiver answers the end with one byte, once it has
/// everything.
/// </summary>
internal static class TransferFormat
{
    private const int End = -1;
    private const byte Received = 1;

    public static void WriteStart(Stream stream, EpochId phase)
    {
        byte[] id = Json.WriteBytes(phase);
        WriteSection(stream, 0, id);
    }

    public static EpochId ReadStart(Stream stream)
    {
        (_, int length) = ReadHeader(stream) ?? throw new InvalidDataException("A transfer names no phase.");
        byte[] id = new byte[length];
        stream.ReadExactly(id);
        return Json.Read<EpochId>(id);
    }

    public static void WriteSection(Stream stream, int lp, ReadOnlySpan<byte> bytes)
    {
        stream.Write(MemoryMarshal.AsBytes<int>([lp, bytes.Length]));
        stream.Write(bytes);
    }

    /// <summary>Returns null at the end. Otherwise the section's bytes come next.</summary>
    public static (int Lp, int Length)? ReadHeader(Stream stream)
    {
        Span<int> header = stackalloc int[2];
        stream.ReadExactly(MemoryMarshal.AsBytes(header));
        return header[0] == End ? null : (header[0], header[1]);
    }

    /// <summary>Writes the end, and waits for the answer.</summary>
    public static void Finish(Stream stream)
    {
        stream.Write(MemoryMarshal.AsBytes<int>([End, 0]));
        if (stream.ReadByte() != Received)
        {
            throw new IOException("The other node closed the connection.");
        }
    }

    public static void Acknowledge(Stream stream) => stream.WriteByte(Received);
}
