using System.Runtime.InteropServices;
using Akka.Actor;
using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Serialization;

namespace Warpline.Messaging;

/// <summary>
/// Carries one actor's protocol messages: as objects within the process, and as frames between nodes.
/// </summary>
internal sealed class Transport(ActorSystem system, ObjectCodec codec)
{
    private readonly Lanes? lanes = system.Settings.Setup.Get<Lanes>().GetOrElse(null!);

    private Dictionary<IActorRef, ICanTell> Ways => field ??= [];

    private ByteWriter Writer => field ??= new ByteWriter();

    private Reassembler Frames => field ??= new Reassembler();

    public static bool IsNear(IActorRef actor) => actor is IActorRefScope { IsLocal: true };

    /// <summary>Sends a batch, a poll or a report.</summary>
    public void Send(IActorRef to, object message)
    {
        if (IsNear(to))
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

        Frame.Send(
            lanes is null ? to : CollectionsMarshal.GetValueRefOrAddDefault(Ways, to, out _) ??= lanes.To(to),
            Writer.Written
        );
    }

    /// <summary>The message itself, or the one that a frame completes, or null.</summary>
    public object? Open(object message) =>
        message is not Frame frame ? message
        : Frames.Add(frame) is { } bytes ? WireFormat.Read(bytes.Span, codec)
        : null;
}
