using System.Diagnostics;
using System.Net.Sockets;
using System.Text;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The receiving end of a lane. It puts each frame in its actor's mailbox, and disconnects if anything else comes.
/// </summary>
internal sealed class LaneReader(ExtendedActorSystem system, Socket socket)
{
    private const int MaxPath = 4096;
    private const int MaxFrame = Frame.HeaderBytes + Frame.MaxPayload;

    private const int BufferBytes = 4 * MaxFrame;
    private const int KeepAliveSeconds = 60;

    /// <summary>Each epoch has new actors, so the cache of resolved paths is emptied now and then.</summary>
    private const int MaxKnown = 1 << 16;

    private readonly Dictionary<string, IActorRef> known = [];

    public async Task RunAsync(NodeTls? tls, CancellationToken closed)
    {
        try
        {
            await using var polled = new PolledStream(socket, system);
            using CancellationTokenRegistration closing = closed.Register(polled.Dispose);
            await using Stream stream = await GreetAsync(polled, tls);
            byte[] buffer = new byte[BufferBytes];
            int held = 0;
            while (true)
            {
                Debug.Assert(held < buffer.Length, "An incomplete entry is smaller than the buffer.");
                int read = await stream.ReadAsync(buffer.AsMemory(held), CancellationToken.None);
                if (read == 0)
                {
                    return;
                }

                held = Deliver(buffer.AsSpan(0, held + read));
            }
        }
        catch (Exception error) when (Lane.IsBreak(error))
        {
            // The sender falls back on remoting.
        }
    }

    /// <summary>Takes a length-prefixed field off the front. It is empty if only a part of it has come.</summary>
    private static ReadOnlySpan<byte> Take(scoped ref Span<byte> bytes, int least, int most)
    {
        if (bytes.Length < sizeof(int))
        {
            return [];
        }

        int length = BitConverter.ToInt32(bytes);
        if (length < least || length > most)
        {
            throw new InvalidDataException("A lane carried something that is not a path and a frame.");
        }

        if (bytes.Length < sizeof(int) + length)
        {
            return [];
        }

        Span<byte> field = bytes.Slice(sizeof(int), length);
        bytes = bytes[(sizeof(int) + length)..];
        return field;
    }

    private async Task<Stream> GreetAsync(Stream stream, NodeTls? tls)
    {
        using var timeout = new CancellationTokenSource(Lanes.PeerTimeout);
        using CancellationTokenRegistration closing = timeout.Token.Register(socket.Dispose);

        // This end never writes again, so nothing else would tell it of a peer that vanished.
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
        if (tls is not null)
        {
            stream = await tls.SecureAsync(stream, asServer: true, timeout.Token);
        }

        await stream.WriteAsync(Lanes.Greeting(system.Provider.DefaultAddress), timeout.Token);
        return stream;
    }

    /// <summary>Delivers the complete entries, and moves the rest to the front. Returns the rest's length.</summary>
    private int Deliver(Span<byte> bytes)
    {
        Span<byte> undelivered = bytes;
        while (true)
        {
            Span<byte> rest = undelivered;
            ReadOnlySpan<byte> path = Take(ref rest, 1, MaxPath);
            ReadOnlySpan<byte> frame = path.IsEmpty ? [] : Take(ref rest, Frame.HeaderBytes + 1, MaxFrame);
            if (frame.IsEmpty)
            {
                break;
            }

            IActorRef actor = Resolve(Encoding.UTF8.GetString(path));
            actor.Tell(new Frame(frame.ToArray()), ActorRefs.NoSender);
            undelivered = rest;
        }

        undelivered.CopyTo(bytes);
        return undelivered.Length;
    }

    private IActorRef Resolve(string path)
    {
        if (known.TryGetValue(path, out IActorRef? actor))
        {
            return actor;
        }

        if (known.Count == MaxKnown)
        {
            known.Clear();
        }

        // A lane delivers only to this node's actors, and forwards nothing.
        IActorRef found = system.Resolve(path);
        actor = found.IsNear() ? found : ActorRefs.Nobody;
        known[path] = actor;
        return actor;
    }
}
