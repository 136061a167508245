using System.Buffers;
using System.Runtime.InteropServices;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The messages for one actor that a lane has brought at once. Each is preceded by its length. The actor disposes of
/// it when it has read them.
/// </summary>
internal sealed class Packet(int firstLength) : INoSerializationVerificationNeeded, IDisposable
{
    private const int LeastBytes = 16 << 10;

    private byte[] buffer = ArrayPool<byte>.Shared.Rent(Math.Max(LeastBytes, sizeof(int) + firstLength));
    private int length;

    public ReadOnlySpan<byte> Messages => buffer.AsSpan(0, length);

    public bool HasRoomFor(int message) => sizeof(int) + message <= buffer.Length - length;

    public void BeginMessage(int message) => Append(MemoryMarshal.AsBytes<int>([message]));

    public void Append(ReadOnlySpan<byte> bytes)
    {
        bytes.CopyTo(buffer.AsSpan(length));
        length += bytes.Length;
    }

    public void Dispose()
    {
        ArrayPool<byte>.Shared.Return(buffer);
        buffer = [];
        length = 0;
    }
}
