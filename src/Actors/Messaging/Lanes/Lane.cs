using System.Net.Sockets;
using System.Security.Authentication;
using Akka.Actor;
using Warpline.Serialization;

namespace Warpline.Messaging;

/// <summary>
/// The sending end of a lane. It connects on first use, and never blocks its caller. Each entry in the stream is an
/// actor's path and a frame, each preceded by its length. Entries that are under way when the connection breaks are
/// lost, and the protocols send them again.
/// </summary>
internal sealed class Lane(Address node, Func<int?> port, LaneHandshake handshake, CancellationToken closed)
{
    private const int RetryMilliseconds = 1000;

    /// <summary>
    /// Linux's TCP_USER_TIMEOUT. Without it, a connection that a firewall has dropped would seem alive for minutes.
    /// </summary>
    private const int UserTimeout = 18;

    private readonly Lock gate = new();

    // Senders append to one buffer while the other is written to the socket.
    private ByteWriter waiting = new();
    private ByteWriter leaving = new();
    private Stream? stream;
    private bool isWriting;
    private long nextTry;

    /// <summary>Whether an exception means only that a connection has ended, or could not be made.</summary>
    public static bool IsBreak(Exception error) =>
        error
            is IOException
                or SocketException
                or AuthenticationException
                or OperationCanceledException
                or ObjectDisposedException
                or InvalidDataException;

    /// <summary>Returns false if the lane is not open.</summary>
    public bool TrySend(ReadOnlySpan<byte> path, ReadOnlySpan<byte> frame)
    {
        Stream open;
        lock (gate)
        {
            if (stream is null)
            {
                if (Environment.TickCount64 < nextTry)
                {
                    return false;
                }

                // No other attempt starts until this one has ended.
                nextTry = long.MaxValue;
                _ = Task.Run(KeepAsync);
                return false;
            }

            waiting.WriteSpan(path);
            waiting.WriteSpan(frame);
            if (isWriting)
            {
                return true;
            }

            open = stream;
            isWriting = true;
        }

        _ = WriteAsync(open);
        return true;
    }

    /// <summary>Completes synchronously, unless the socket's buffer is full.</summary>
    private async Task WriteAsync(Stream to)
    {
        try
        {
            while (TakeWaiting(to))
            {
                await to.WriteAsync(leaving.Memory, CancellationToken.None);
            }
        }
        catch (Exception error) when (IsBreak(error))
        {
            await to.DisposeAsync();
            TakeWaiting(null);
        }
    }

    /// <summary>
    /// Swaps the buffers. Returns whether there is anything to write, and the stream is still current.
    /// </summary>
    private bool TakeWaiting(Stream? to)
    {
        lock (gate)
        {
            (leaving, waiting) = (waiting, leaving);
            waiting.Length = 0;
            isWriting = leaving.Length > 0 && to is not null && to == stream;
            return isWriting;
        }
    }

    /// <summary>Opens a connection, and returns when it has ended.</summary>
    private async Task KeepAsync()
    {
        using var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            if (port() is not { } number)
            {
                return;
            }

            await using Stream open = await ConnectAsync(socket, number);
            lock (gate)
            {
                stream = open;
            }

            // The peer says nothing more, so this returns when the connection ends.
            _ = await open.ReadAsync(new byte[1], closed);
        }
        catch (Exception error) when (IsBreak(error))
        {
            // Remoting takes over until the next try.
        }
        finally
        {
            lock (gate)
            {
                stream = null;
                waiting = new();
                leaving = new();
                nextTry = Environment.TickCount64 + RetryMilliseconds;
            }
        }
    }

    private async Task<Stream> ConnectAsync(Socket socket, int number)
    {
        using var timeout = CancellationTokenSource.CreateLinkedTokenSource(closed);
        timeout.CancelAfter(Lanes.PeerTimeout);
        await socket.ConnectAsync(node.Host!.Trim('[', ']'), number, timeout.Token);

        // If this were set before connecting, the socket could not try a host's other addresses.
        if (OperatingSystem.IsLinux())
        {
            socket.SetRawSocketOption(
                (int)SocketOptionLevel.Tcp,
                UserTimeout,
                BitConverter.GetBytes((int)Lanes.PeerTimeout.TotalMilliseconds)
            );
        }

        return await handshake.CallAsync(new NetworkStream(socket, ownsSocket: true), node, number, timeout.Token);
    }
}
