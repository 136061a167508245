using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Akka.Actor;
using Akka.Actor.Setup;

namespace Warpline.Messaging;

/// <summary>
/// A node's direct connections for the protocols' messages, which LPs' threads write and read themselves. Through
/// remoting a message passes through four other threads, each of which must wait for a core. Remoting carries whatever
/// a lane cannot.
/// </summary>
internal sealed class Lanes : Setup, IDisposable
{
    /// <summary>A peer that takes this long to answer, or to acknowledge bytes, has lost its lane.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    private readonly CancellationTokenSource closed = new();
    private readonly ConcurrentDictionary<Address, Lane> lanes = [];
    private readonly TcpListener listener;
    private readonly NodeTls? tls;
    private Func<Address, int?> portOf = _ => null;

    public Lanes(IPEndPoint at, NodeTls? tls)
    {
        listener = new TcpListener(at);
        this.tls = tls;
        listener.Start();
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    /// <summary>What a node says first, so that a caller knows that no other program has the port.</summary>
    public static byte[] Greeting(Address node) => Encoding.UTF8.GetBytes($"{node}\n");

    /// <summary>
    /// Begins to deliver to a system's actors. <paramref name="ports"/> knows where other nodes listen.
    /// </summary>
    public void Open(ActorSystem system, Func<Address, int?> ports)
    {
        portOf = ports;
        _ = AcceptAsync((ExtendedActorSystem)system, closed.Token);
    }

    /// <summary>The way to an actor of another node. It takes only frames.</summary>
    public ICanTell To(IActorRef actor) =>
        new Addressee(
            actor,
            lanes.GetOrAdd(actor.Path.Address, node => new Lane(node, () => portOf(node), tls, closed.Token)),
            Encoding.UTF8.GetBytes(actor.Path.ToSerializationFormat())
        );

    public void Dispose()
    {
        closed.Cancel();
        listener.Dispose();
    }

    private async Task AcceptAsync(ExtendedActorSystem system, CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                _ = new LaneReader(system, await listener.AcceptSocketAsync(cancellation)).RunAsync(tls, cancellation);
            }
            catch (Exception error) when (Lane.IsBreak(error))
            {
                // Out of descriptors, perhaps. Remoting carries on meanwhile.
                await Task.Delay(100, CancellationToken.None);
            }
        }
    }

    private sealed class Addressee(IActorRef actor, Lane lane, byte[] path) : ICanTell
    {
        public void Tell(object message, IActorRef sender)
        {
            if (!lane.TrySend(path, ((Frame)message).Bytes))
            {
                actor.Tell(message, sender);
            }
        }
    }
}
