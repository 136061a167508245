using System.Runtime.InteropServices;
using Akka.Actor;
using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.Serialization;

namespace Warpline.Processes;

/// <summary>
/// Carries one actor's protocol messages: as objects within the process, and as frames between nodes.
/// </summary>
internal sealed class Transport(ActorSystem system, ObjectCodec codec)
{
    private readonly Lanes? lanes = system.Settings.Setup.Get<Lanes>().GetOrElse(null!);

    // These are made on first use, since an LP whose peers are all in its process needs none of them.
    private Dictionary<IActorRef, ICanTell> Routes => field ??= [];

    private ByteWriter Writer => field ??= new ByteWriter();

    private Reassembler Frames => field ??= new Reassembler();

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

        Frame.Send(RouteTo(to), Writer.Written);
    }

    /// <summary>
    /// Decodes what an actor has received. Anything but a frame is returned as it is. A frame gives the message that it
    /// completes, or null if more pieces are to come.
    /// </summary>
    public object? Decode(object message)
    {
        if (message is not Frame frame)
        {
            return message;
        }

        return Frames.Add(frame) is { } bytes ? WireFormat.Read(bytes.Span, codec) : null;
    }

    private ICanTell RouteTo(IActorRef actor)
    {
        if (lanes is null)
        {
            return actor;
        }

        ref ICanTell? route = ref CollectionsMarshal.GetValueRefOrAddDefault(Routes, actor, out _);
        route ??= lanes.To(actor);
        return route;
    }
}
