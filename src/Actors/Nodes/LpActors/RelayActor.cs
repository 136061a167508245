using Akka.Actor;
using Warpline.Gvt;

namespace Warpline.LpActors;

/// <summary>
/// Polls a node's LPs and answers for them all, so that a GVT round costs the coordinator two messages a node.
/// </summary>
/// <remarks>
/// Akka keeps an actor's <see cref="Akka.Actor.Props"/> long after the actor has stopped, so all that belongs to the
/// epoch comes by message.
/// </remarks>
internal sealed class RelayActor : UntypedActor
{
    private LpHandle? first;
    private Transport? transport;
    private Relay? relay;

    public static Props Props => new Props(typeof(RelayActor)).WithDispatcher(Settings.LpDispatcher);

    // A restarted relay would ignore every poll, so the epoch must end.
    protected override void PreRestart(Exception reason, object message) => first?.Break(reason);

    protected override void OnReceive(object message)
    {
        if (transport is null)
        {
            Handle(message);
        }
        else
        {
            transport.Receive(message);
        }
    }

    private void Handle(object message)
    {
        switch (message)
        {
            case Attach attach:
                Start(attach);
                break;
            case Poll poll:
                relay?.Receive(poll);
                break;
            case Report report:
                relay?.Receive(report);
                break;
        }
    }

    private void Start(Attach attach)
    {
        first = attach.First;
        transport = new Transport(Context.System, attach.Codec, Handle);
        relay = new Relay(
            attach.Lps.Length,
            attach.Reporter,
            (lp, poll) => transport.Send(attach.Lps[lp], poll),
            report => transport.Send(attach.Parent, report)
        );
    }

    /// <summary>
    /// Names the LPs to poll, and whom to answer under which number. A fault is laid on the first LP.
    /// </summary>
    internal sealed record Attach(
        IActorRef[] Lps,
        LpHandle First,
        Serialization.ObjectCodec Codec,
        IActorRef Parent,
        int Reporter
    );
}
