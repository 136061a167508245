using System.Buffers.Binary;
using Akka.Actor;
using Akka.Configuration;
using Akka.Serialization;

namespace Warpline.Messaging;

/// <summary>
/// All that Warpline sends between nodes: a message's bytes, or a piece of them. Remoting drops a frame over its size
/// limit without a word, so every message is cut to fit. The header is the message's id, the piece's offset and the
/// whole length.
/// </summary>
internal sealed record Frame(byte[] Bytes)
{
    public const int HeaderBytes = 16;

    /// <summary>Under the large-object threshold with Akka's envelope around it.</summary>
    public const int MaxPayload = 60_000;

    public long Message => BinaryPrimitives.ReadInt64LittleEndian(Bytes);

    public int Offset => BinaryPrimitives.ReadInt32LittleEndian(Bytes.AsSpan(8));

    public int Length => BinaryPrimitives.ReadInt32LittleEndian(Bytes.AsSpan(12));

    public ReadOnlyMemory<byte> Payload => Bytes.AsMemory(HeaderBytes);

    public static void Send(ICanTell to, ReadOnlySpan<byte> message, IActorRef? sender = null)
    {
        long id = message.Length > MaxPayload ? Random.Shared.NextInt64() : 0;
        for (int offset = 0; offset < message.Length; offset += MaxPayload)
        {
            ReadOnlySpan<byte> piece = message[offset..Math.Min(message.Length, offset + MaxPayload)];
            byte[] bytes = GC.AllocateUninitializedArray<byte>(HeaderBytes + piece.Length);
            BinaryPrimitives.WriteInt64LittleEndian(bytes, id);
            BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(8), offset);
            BinaryPrimitives.WriteInt32LittleEndian(bytes.AsSpan(12), message.Length);
            piece.CopyTo(bytes.AsSpan(HeaderBytes));
            to.Tell(new Frame(bytes), sender ?? ActorRefs.NoSender);
        }
    }
}

/// <summary>Puts messages together again. One with a piece missing is dropped, and its sender repeats it.</summary>
internal sealed class Reassembler
{
    private const int MaxPartial = 256;

    private readonly OrderedDictionary<long, MemoryStream> partial = [];

    /// <summary>The whole message if this frame completes one.</summary>
    public ReadOnlyMemory<byte>? Add(Frame frame)
    {
        if (frame.Length == frame.Payload.Length)
        {
            return frame.Payload;
        }

        if (frame.Offset == 0)
        {
            if (partial.Count == MaxPartial)
            {
                partial.RemoveAt(0);
            }

            partial[frame.Message] = new MemoryStream();
        }

        if (!partial.TryGetValue(frame.Message, out MemoryStream? sofar))
        {
            return null;
        }

        bool next = sofar.Length == frame.Offset;
        if (next)
        {
            sofar.Write(frame.Payload.Span);
        }

        if (next && sofar.Length < frame.Length)
        {
            return null;
        }

        partial.Remove(frame.Message);
        return next ? sofar.GetBuffer().AsMemory(0, frame.Length) : (ReadOnlyMemory<byte>?)null;
    }
}

/// <summary>
/// The batch serializer. A frame is already bytes: its LP encoded it, on its own thread and with its run's types.
/// </summary>
internal sealed class FrameSerializer(ExtendedActorSystem system) : Serializer(system)
{
    public override int Identifier => 7701;

    public override bool IncludeManifest => false;

    public override byte[] ToBinary(object obj) => ((Frame)obj).Bytes;

    public override object FromBinary(byte[] bytes, Type? type) =>
        bytes.Length > Frame.HeaderBytes
            ? new Frame(bytes)
            : throw new InvalidDataException("A frame is shorter than its header.");
}

/// <summary>Stands in for Akka's JSON fallback, which would build any type that a peer names.</summary>
internal sealed class RefusingSerializer : Serializer
{
    /// <summary>Akka hands it the settings of the serializer that it replaces.</summary>
    public RefusingSerializer(ExtendedActorSystem system, Config _)
        : base(system) { }

    public override int Identifier => 1;

    public override bool IncludeManifest => false;

    public override byte[] ToBinary(object obj) =>
        throw new NotSupportedException($"{obj.GetType().Name} may not be sent between nodes.");

    public override object FromBinary(byte[] bytes, Type? type) =>
        throw new NotSupportedException("Messages of arbitrary types are refused.");
}
