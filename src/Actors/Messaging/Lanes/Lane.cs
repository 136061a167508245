using System.Net.Sockets;
using System.Security.Authentication;
using Akka.Actor;
using Warpline.Serialization;

namespace Warpline.Messaging;

/// <summary>
/// The sending end of a lane. It connects on first use, and never blocks its caller. The messages of all the node's
/// actors gather in it until it is flushed. Those that are under way when the connection breaks are lost, and the
/// protocols send them again.
/// </summary>
/// <param name="node">The other node.</param>
/// <param name="dialer">Opens the connection.</param>
/// <param name="flushSoon">Called when the first message has begun to wait.</param>
/// <param name="closed">Closes it for good.</param>
internal sealed class Lane(Address node, LaneDialer dialer, Action<Lane> flushSoon, CancellationToken closed)
{
    private const int RetryMilliseconds = 1000;

    private readonly Lock gate = new();

    // Senders append to one buffer while the other is written to the socket.
    private ByteWriter waiting = new();
    private ByteWriter leaving = new();
    private Stream? stream;

    /// <summary>Whether a flush has been asked for, or is under way.</summary>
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
    public bool TrySend(ulong key, ReadOnlySpan<byte> message)
    {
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

            waiting.Write(LaneEntry.For(key, message.Length));
            waiting.WriteRaw(message);
            if (isWriting)
            {
                return true;
            }

            isWriting = true;
        }

        flushSoon(this);
        return true;
    }

    /// <summary>Writes what is waiting. It is called once for each request.</summary>
    public void Flush() => _ = WriteAsync();

    /// <summary>Completes synchronously, unless the socket's buffer is full.</summary>
    private async Task WriteAsync()
    {
        Stream? to;
        lock (gate)
        {
            to = stream;
            (leaving, waiting) = (waiting, leaving);
            waiting.Length = 0;
        }

        try
        {
            await (to?.WriteAsync(leaving.Memory, CancellationToken.None) ?? default);
        }
        catch (Exception error) when (IsBreak(error))
        {
            await to!.DisposeAsync();
        }

        lock (gate)
        {
            isWriting = waiting.Length > 0;
            if (!isWriting)
            {
                return;
            }
        }

        flushSoon(this);
    }

    /// <summary>Opens a connection, and returns when it has ended.</summary>
    private async Task KeepAsync()
    {
        try
        {
            await using Stream open = await dialer.ConnectAsync(node, LanePurpose.Messages, closed);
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
}
