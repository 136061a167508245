using Akka.Actor;
using Akka.Configuration;
using Akka.Serialization;

namespace Warpline.Messaging;

/// <summary>
/// Passes a frame's bytes through. Its sender has encoded it already, on its own thread and with its run's types.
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

    /// <summary>The identifier of the serializer that it replaces.</summary>
    public override int Identifier => 1;

    public override bool IncludeManifest => false;

    public override byte[] ToBinary(object obj) =>
        throw new NotSupportedException($"{obj.GetType().Name} may not be sent between nodes.");

    public override object FromBinary(byte[] bytes, Type? type) =>
        throw new NotSupportedException("Messages of arbitrary types are refused.");
}
