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

    /// <summary>
    /// Each epoch has new actors, so a new path empties the cache of resolved ones if that is older than this.
    /// </summary>
    private const int CacheMilliseconds = 10_000;

    private readonly Dictionary<string, IActorRef> known = [];

    private long knownSince;
    private volatile bool isInHandshake = true;

    public bool IsInHandshake => isInHandshake;

    public void Close() => socket.Dispose();

    public async Task RunAsync(LaneHandshake handshake, CancellationToken closed)
    {
        try
        {
            await using var polled = new PolledStream(socket, system);
            using CancellationTokenRegistration closing = closed.Register(polled.Dispose);
            await using Stream stream = await AdmitAsync(polled, handshake);
            polled.BeginPolling();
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
        finally
        {
            isInHandshake = false;
            Close();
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

    private async Task<Stream> AdmitAsync(Stream stream, LaneHandshake handshake)
    {
        using var timeout = new CancellationTokenSource(Lanes.PeerTimeout);
        using CancellationTokenRegistration closing = timeout.Token.Register(Close);
        try
        {
            // This end never writes again, so nothing else would tell it of a peer that vanished.
            socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
            socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, KeepAliveSeconds);
            int port = ((System.Net.IPEndPoint)socket.LocalEndPoint!).Port;
            return await handshake.AnswerAsync(stream, system.Provider.DefaultAddress, port, timeout.Token);
        }
        finally
        {
            isInHandshake = false;
        }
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

        if (Environment.TickCount64 - knownSince > CacheMilliseconds)
        {
            known.Clear();
            knownSince = Environment.TickCount64;
        }

        // A lane delivers only to this node's actors, and forwards nothing.
        IActorRef found = system.Resolve(path);
        actor = found.IsNear() ? found : ActorRefs.Nobody;
        known[path] = actor;
        return actor;
    }
}
