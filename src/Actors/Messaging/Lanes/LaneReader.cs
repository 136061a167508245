using System.Net.Sockets;
using System.Text;
using Akka.Actor;

namespace Warpline.Messaging;

/// <summary>
/// The receiving end of a lane. It puts each frame in its actor's mailbox, and hangs up on anything else.
/// </summary>
internal sealed class LaneReader(ExtendedActorSystem system, Socket socket)
{
    private const int MaxPath = 4096;
    private const int MaxFrame = Frame.HeaderBytes + Frame.MaxPayload;

    /// <summary>Each epoch has new actors, so the table is emptied now and then.</summary>
    private const int MaxKnown = 1 << 16;

    private readonly Dictionary<string, IActorRef> known = [];

    public async Task RunAsync(NodeTls? tls, CancellationToken closed)
    {
        try
        {
            await using var polled = new PolledStream(socket, system);
            using CancellationTokenRegistration closing = closed.Register(polled.Dispose);
            await using Stream stream = await GreetAsync(polled, tls);
            byte[] buffer = new byte[4 * MaxFrame];
            for (
                int held = 0, read;
                (read = await stream.ReadAsync(buffer.AsMemory(held), CancellationToken.None)) > 0;

            )
            {
                held = Deliver(buffer.AsSpan(0, held + read));
            }
        }
        catch (Exception error) when (Lane.IsBreak(error))
        {
            // The sender falls back on remoting.
        }
    }

    /// <summary>Takes a field off the front, or nothing if only a part of it has come.</summary>
    private static ReadOnlySpan<byte> Take(scoped ref Span<byte> bytes, int least, int most)
    {
        if (bytes.Length < sizeof(int))
        {
            return [];
        }

        int length = BitConverter.ToInt32(bytes);
        if (length < least || length > most)
        {
            throw new InvalidDataException("A lane carried something that is no parcel.");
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
        using var patience = new CancellationTokenSource(Lanes.Patience);
        using CancellationTokenRegistration hangingUp = patience.Token.Register(socket.Dispose);

        // This end never writes again, so nothing else would tell it of a peer that vanished.
        socket.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.KeepAlive, true);
        socket.SetSocketOption(SocketOptionLevel.Tcp, SocketOptionName.TcpKeepAliveTime, 60);
        if (tls is not null)
        {
            stream = await tls.SecureAsync(stream, asServer: true, patience.Token);
        }

        await stream.WriteAsync(Lanes.Greeting(system.Provider.DefaultAddress), patience.Token);
        return stream;
    }

    /// <summary>Delivers the whole parcels, and moves the rest to the front. Returns its length.</summary>
    private int Deliver(Span<byte> bytes)
    {
        Span<byte> left = bytes;
        for (
            Span<byte> rest = left;
            Take(ref rest, 1, MaxPath) is { IsEmpty: false } path
                && Take(ref rest, Frame.HeaderBytes + 1, MaxFrame) is { IsEmpty: false } frame;
            left = rest
        )
        {
            Resolve(Encoding.UTF8.GetString(path)).Tell(new Frame(frame.ToArray()), ActorRefs.NoSender);
        }

        left.CopyTo(bytes);
        return left.Length;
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

        return known[path] = system.Resolve(path) is var found && Transport.IsNear(found) ? found : ActorRefs.Nobody;
    }
}
