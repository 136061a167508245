using Akka.Actor;
using Warpline.Gvt;

namespace Warpline.Processes;

/// <summary>
/// Polls a node's LPs and answers for them all, so that a GVT round costs the coordinator two messages a node.
/// </summary>
internal sealed class RelayActor(IActorRef[] lps, LpHandle first) : UntypedActor
{
    private readonly Transport transport = new(Context.System, first.Node.Plan.Codec);
    private Relay? relay;

    // A restarted relay would ignore every poll, so the epoch must end.
    protected override void PreRestart(Exception reason, object message) => first.Break(reason);

    protected override void OnReceive(object message)
    {
        switch (transport.Decode(message))
        {
            case Attach(IActorRef parent, int reporter):
                relay = new Relay(
                    lps.Length,
                    reporter,
                    (lp, poll) => transport.Send(lps[lp], poll),
                    report => transport.Send(parent, report)
                );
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
