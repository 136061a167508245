using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Text;
using Akka.Actor;
using Akka.Actor.Setup;

namespace Warpline.Messaging;

/// <summary>
/// A node's lanes: direct TCP connections for batches, polls and reports, which the LPs' threads write and read
/// themselves. In Akka's remoting a message passes through four other threads, each of which must wait for a core.
/// Remoting still carries the messages for a node whose lane is not open.
/// </summary>
internal sealed class Lanes : Setup, IDisposable
{
    /// <summary>A lane is closed if its peer takes this long to answer, or to acknowledge bytes.</summary>
    public static readonly TimeSpan PeerTimeout = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan AcceptRetryDelay = TimeSpan.FromMilliseconds(100);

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

    /// <summary>A route to an actor on another node. It takes only frames.</summary>
    public ICanTell To(IActorRef actor)
    {
        Lane lane = lanes.GetOrAdd(actor.Path.Address, node => new Lane(node, () => portOf(node), tls, closed.Token));
        return new Route(actor, lane, Encoding.UTF8.GetBytes(actor.Path.ToSerializationFormat()));
    }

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
                Socket socket = await listener.AcceptSocketAsync(cancellation);
                _ = new LaneReader(system, socket).RunAsync(tls, cancellation);
            }
            catch (Exception error) when (Lane.IsBreak(error))
            {
                // The process may be out of file descriptors. Remoting carries the messages meanwhile.
                await Task.Delay(AcceptRetryDelay, CancellationToken.None);
            }
        }
    }

    private sealed class Route(IActorRef actor, Lane lane, byte[] path) : ICanTell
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
