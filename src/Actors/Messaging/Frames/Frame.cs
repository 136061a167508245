using System.Buffers.Binary;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The only type that Warpline sends between nodes: a message's bytes, or a piece of them. Akka's remoting silently
/// drops what exceeds its size limit, so every message is cut to fit. The header holds the message's id, the piece's
/// offset and the message's length.
/// </summary>
internal sealed record Frame(byte[] Bytes)
{
    public const int HeaderBytes = 16;

    /// <summary>Small enough to stay off the large object heap, even inside Akka's envelope.</summary>
    public const int MaxPayload = 60_000;

    private const int OffsetField = 8;
    private const int LengthField = 12;

    public long MessageId => BinaryPrimitives.ReadInt64LittleEndian(Bytes);

    public int Offset => BinaryPrimitives.ReadInt32LittleEndian(Bytes.AsSpan(OffsetField));

    public int Length => BinaryPrimitives.ReadInt32LittleEndian(Bytes.AsSpan(LengthField));

    public ReadOnlyMemory<byte> Payload => Bytes.AsMemory(HeaderBytes);

    public static void Send(ICanTell to, ReadOnlySpan<byte> message, IActorRef? sender = null)
    {
        // Only a message of several pieces needs an id.
        long id = message.Length > MaxPayload ? Random.Shared.NextInt64() : 0;
        for (int offset = 0; offset < message.Length; offset += MaxPayload)
        {
            ReadOnlySpan<byte> piece = message[offset..Math.Min(message.Length, offset + MaxPayload)];
            byte[] bytes = GC.AllocateUninitializedArray<byte>(HeaderBytes + piece.Length);
            BinaryPrimitives.WriteInt64LittleEndian(bytes, id);
            BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(OffsetField), offset);
            BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(LengthField), message.Length);
            piece.CopyTo(bytes.AsSpan(HeaderBytes));
            to.Tell(new Frame(bytes), sender ?? ActorRefs.NoSender);
        }
    }
}
