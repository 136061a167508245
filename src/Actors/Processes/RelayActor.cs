using Akka.Actor;
using Warpline.Gvt;
using Warpline.Messaging;
using Warpline.State;

namespace Warpline.Processes;

/// <summary>Polls a node's LPs and answers for them all, so that a GVT round costs the coordinator two messages a node.</summary>
internal sealed class RelayActor(IActorRef[] lps, ObjectCodec codec) : UntypedActor
{
    private readonly Courier courier = new(Context.System, codec);
    private Relay? relay;

    protected override void OnReceive(object message)
    {
        switch (courier.Open(message))
        {
            case Attach(IActorRef parent, int reporter):
                relay = new Relay(lps.Length, reporter, (lp, poll) => courier.Send(lps[lp], poll), report => courier.Send(parent, report));
                break;
            case Poll poll:
                relay?.Receive(poll);
                break;
            case Report report:
                relay?.Receive(report);
                break;
        }
    }

    internal sealed record Attach(IActorRef Parent, int Reporter);
}
