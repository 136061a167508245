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
    /// <summary>
    /// The most callers that may be in their handshake at once. One more drops the oldest, so that callers who say
    /// nothing cannot keep a node out.
    /// </summary>
    public const int MaxStrangers = 128;

    /// <summary>A lane is closed if its peer takes this long to answer, or to acknowledge bytes.</summary>
    public static readonly TimeSpan PeerTimeout = TimeSpan.FromSeconds(5);

    private static readonly TimeSpan AcceptRetryDelay = TimeSpan.FromMilliseconds(100);

    private readonly CancellationTokenSource closed = new();
    private readonly Dictionary<Address, (Lane Lane, CancellationTokenSource Closed)> lanes = [];
    private readonly List<LaneReader> strangers = [];
    private readonly TcpListener listener;
    private readonly LaneHandshake handshake;
    private Func<Address, int?> portOf = _ => null;

    public Lanes(IPEndPoint at, LaneHandshake handshake)
    {
        listener = new TcpListener(at);
        this.handshake = handshake;
        listener.Start();
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    /// <summary>
    /// Begins to deliver to a system's actors. <paramref name="ports"/> knows where other nodes listen.
    /// </summary>
    public void Open(ActorSystem system, Func<Address, int?> ports)
    {
        portOf = ports;
        _ = AcceptAsync((ExtendedActorSystem)system, closed.Token);
    }

    /// <summary>A route to an actor on another node. It takes only frames.</summary>
    public ICanTell To(IActorRef actor) =>
        new Route(actor, LaneTo(actor.Path.Address), Encoding.UTF8.GetBytes(actor.Path.ToSerializationFormat()));

    public void Dispose()
    {
        closed.Cancel();
        listener.Dispose();
    }

    private Lane LaneTo(Address node)
    {
        lock (lanes)
        {
            if (lanes.TryGetValue(node, out (Lane Lane, CancellationTokenSource) known))
            {
                return known.Lane;
            }

            CloseLanesToFormerMembers();
            var laneClosed = CancellationTokenSource.CreateLinkedTokenSource(closed.Token);
            var lane = new Lane(node, () => portOf(node), handshake, laneClosed.Token);
            lanes[node] = (lane, laneClosed);
            return lane;
        }
    }

    private void CloseLanesToFormerMembers()
    {
        foreach (Address gone in lanes.Keys.Where(node => portOf(node) is null).ToArray())
        {
            using CancellationTokenSource laneClosed = lanes[gone].Closed;
            laneClosed.Cancel();
            lanes.Remove(gone);
        }
    }

    private async Task AcceptAsync(ExtendedActorSystem system, CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                var reader = new LaneReader(system, await listener.AcceptSocketAsync(cancellation));
                strangers.RemoveAll(stranger => !stranger.IsInHandshake);
                if (strangers.Count == MaxStrangers)
                {
                    strangers[0].Close();
                    strangers.RemoveAt(0);
                }

                strangers.Add(reader);
                _ = reader.RunAsync(handshake, cancellation);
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
