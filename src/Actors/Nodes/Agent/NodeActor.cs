using Akka.Actor;
using Warpline.Messaging;

namespace Warpline.Nodes;

/// <summary>
/// A node's end of the coordinator's calls. It remembers recent replies, so that a repeated request is carried out
/// once.
/// </summary>
internal sealed class NodeActor(NodeAgent agent) : UntypedActor
{
    public const string Name = "node";

    private const int RememberedReplies = 32;

    private readonly Reassembler frames = new();
    private readonly OrderedDictionary<long, Task<Control>> replies = [];

    protected override void OnReceive(object message)
    {
        if (message is Frame frame && frames.Add(frame) is { } bytes)
        {
            message = Json.Read<Call>(bytes.Span);
        }

        if (message is not Call call)
        {
            return;
        }

        if (replies.TryGetValue(call.Id, out Task<Control>? reply))
        {
            if (reply.IsCompleted)
            {
                _ = AnswerAsync(call.Id, reply, Sender);
            }

            return;
        }

        reply = agent.HandleAsync(call.Body);
        _ = AnswerAsync(call.Id, reply, Sender);

        // These change nothing, and come so often that they would push out the replies that matter.
        if (call.Body is GetStatus or TakeLiveSnapshot)
        {
            return;
        }

        if (replies.Count == RememberedReplies)
        {
            replies.RemoveAt(0);
        }

        replies[call.Id] = reply;
    }

    private static async Task AnswerAsync(long id, Task<Control> reply, IActorRef caller) =>
        CallerActor.Send(caller, new Call(id, await reply), ActorRefs.NoSender);
}
