using System.Net;
using System.Net.Sockets;
using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Dispatch;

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
    private readonly Dictionary<(Address Node, int Stripe), (Lane Lane, CancellationTokenSource Closed)> lanes = [];
    private readonly List<LaneReader> strangers = [];
    private readonly TcpListener listener;
    private readonly LaneHandshake handshake;

    // These are made when the lanes are opened.
    private LaneDialer dialer = null!;
    private LaneFlusher[] flushers = [];
    private Receivers receivers = null!;

    public Lanes(IPEndPoint at, LaneHandshake handshake)
    {
        listener = new TcpListener(at);
        this.handshake = handshake;
        listener.Start();
    }

    public int Port => ((IPEndPoint)listener.LocalEndpoint).Port;

    /// <summary>
    /// How many lanes a node needs to each other. One thread at a time writes or reads a lane, so a large node with few
    /// peers has several.
    /// </summary>
    public static int StripesFor(int threads, int otherNodes) => Math.Max(1, threads / (2 * Math.Max(1, otherNodes)));

    /// <summary>Null if the system has no lanes.</summary>
    public static Lanes? Of(ActorSystem system) => system.Settings.Setup.Get<Lanes>().GetOrElse(null!);

    /// <summary>
    /// Begins to deliver to a system's actors. <paramref name="ports"/> knows where other nodes listen.
    /// </summary>
    public void Open(ActorSystem system, Func<Address, int?> ports)
    {
        Action<IRunnable> schedule = system.Dispatchers.Lookup(Settings.LpDispatcher).Schedule;
        int threads = system.Settings.Config.GetInt($"{Settings.LpDispatcher}.threads");
        dialer = new LaneDialer(ports, handshake);
        threads = threads > 0 ? threads : Environment.ProcessorCount;
        flushers = [.. Enumerable.Range(0, threads).Select(_ => new LaneFlusher(schedule))];
        receivers = new Receivers(system, schedule, threads);
        _ = AcceptAsync(closed.Token);
    }

    /// <inheritdoc cref="Receivers.Admit"/>
    public IDisposable Admit(IActorRef actor) => receivers.Admit(actor);

    /// <summary>Says who reads the components that other nodes send. It is called on a thread that may block.</summary>
    public void OnTransfer(Action<Stream> receive) => receivers.Transfer = receive;

    /// <summary>Opens a connection for a transfer to the node that has an actor with this path.</summary>
    public Task<Stream> ConnectAsync(string actor, CancellationToken cancellation) =>
        dialer.ConnectAsync(ActorPath.Parse(actor).Address, LanePurpose.Transfer, cancellation);

    /// <summary>A route to an actor on another node.</summary>
    /// <param name="actor">The actor.</param>
    /// <param name="stripe">Which of the lanes to that node it takes.</param>
    public Action<ReadOnlySpan<byte>> To(IActorRef actor, int stripe = 0)
    {
        Lane lane = LaneTo(actor.Path.Address, stripe);
        ulong key = LaneEntry.KeyOf(actor);
        return message =>
        {
            if (!lane.TrySend(key, message))
            {
                Frame.Send(actor, message);
            }
        };
    }

    public void Dispose()
    {
        closed.Cancel();
        listener.Dispose();
    }

    private Lane LaneTo(Address node, int stripe)
    {
        lock (lanes)
        {
            if (lanes.TryGetValue((node, stripe), out (Lane Lane, CancellationTokenSource) known))
            {
                return known.Lane;
            }

            CloseLanesToFormerMembers();
            var laneClosed = CancellationTokenSource.CreateLinkedTokenSource(closed.Token);
            var lane = new Lane(node, dialer, flushers[lanes.Count % flushers.Length].Add, laneClosed.Token);
            lanes[(node, stripe)] = (lane, laneClosed);
            return lane;
        }
    }

    private void CloseLanesToFormerMembers()
    {
        foreach ((Address, int) gone in lanes.Keys.Where(lane => !dialer.Knows(lane.Node)).ToArray())
        {
            using CancellationTokenSource laneClosed = lanes[gone].Closed;
            laneClosed.Cancel();
            lanes.Remove(gone);
        }
    }

    private async Task AcceptAsync(CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                var reader = new LaneReader(await listener.AcceptSocketAsync(cancellation));
                strangers.RemoveAll(stranger => !stranger.IsInHandshake);
                if (strangers.Count == MaxStrangers)
                {
                    strangers[0].Close();
                    strangers.RemoveAt(0);
                }

                strangers.Add(reader);
                _ = reader.RunAsync(receivers, handshake, cancellation);
            }
            catch (Exception error) when (Lane.IsBreak(error))
            {
                // The process may be out of file descriptors. Remoting carries the messages meanwhile.
                await Task.Delay(AcceptRetryDelay, CancellationToken.None);
            }
        }
    }
}
