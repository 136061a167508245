using System.Runtime.InteropServices;
using Akka.Actor;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Serialization;

namespace Warpline.LpActors;

/// <summary>
/// Carries one actor's protocol messages: as objects within the process, and as bytes between nodes.
/// </summary>
/// <param name="system">The actor's system.</param>
/// <param name="codec">Writes and reads payloads.</param>
/// <param name="handle">
/// Takes each message that the actor has received. A batch from another node is valid only in the call.
/// </param>
internal sealed class Transport(ActorSystem system, ObjectCodec codec, Action<object> handle)
{
    private readonly Lanes? lanes = Lanes.Of(system);
    private Event[]? spareEvents;

    // These are made on first use, since an LP whose peers are all in its process needs none of them.
    private Dictionary<IActorRef, Action<ReadOnlySpan<byte>>> Routes =>
        field ??= new(ReferenceEqualityComparer.Instance);

    private ByteWriter Writer => field ??= new ByteWriter();

    private Reassembler Frames => field ??= new Reassembler();

    /// <summary>Which of the lanes to each other node it takes. Set it before the first message.</summary>
    public int Stripe { get; set; }

    /// <summary>Sends a batch, a poll or a report.</summary>
    public void Send(IActorRef to, object message)
    {
        if (to.IsNear())
        {
            to.Tell(message, ActorRefs.NoSender);
            return;
        }

        Writer.Length = 0;
        if (message is Batch batch)
        {
            WireFormat.Write(Writer, batch, codec);
        }
        else if (message is Poll poll)
        {
            WireFormat.Write(Writer, poll);
        }
        else
        {
            WireFormat.Write(Writer, (Report)message);
        }

        RouteTo(to)(Writer.Written);
    }

    /// <summary>
    /// Has what an actor has received handled: the messages in a packet, the one that a frame completes, or anything
    /// else as it is.
    /// </summary>
    public void Receive(object message)
    {
        switch (message)
        {
            case Packet packet:
                for (var reader = new ByteReader(packet.Messages); !reader.AtEnd; )
                {
                    Decode(reader.ReadSpan<byte>());
                }

                packet.Dispose();
                break;
            case Frame frame:
                if (Frames.Add(frame) is { } bytes)
                {
                    Decode(bytes.Span);
                }

                break;
            default:
                handle(message);
                break;
        }
    }

    private void Decode(ReadOnlySpan<byte> bytes)
    {
        object message = WireFormat.Read(bytes, codec, spareEvents);
        spareEvents = (message as Batch)?.Events ?? spareEvents;
        handle(message);
    }

    private Action<ReadOnlySpan<byte>> RouteTo(IActorRef actor)
    {
        ref Action<ReadOnlySpan<byte>>? route = ref CollectionsMarshal.GetValueRefOrAddDefault(Routes, actor, out _);
        route ??= lanes?.To(actor, Stripe) ?? ByRemoting(actor);
        return route;
    }

    private static Action<ReadOnlySpan<byte>> ByRemoting(IActorRef actor) => message => Frame.Send(actor, message);
}
