using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.CompilerServices;

namespace Warpline.Messaging;

/// <summary>
/// A socket whose asynchronous reads end when somebody has seen that it is readable, and on that somebody's thread. It
/// never asks the runtime to watch it: after one such call, the runtime would wake two threads for every packet. Until
/// its caller is known to be a node, it is polled by a timer.
/// </summary>
internal sealed class PolledStream(Socket socket) : NetworkStream(socket, ownsSocket: true)
{
    /// <summary>
    /// TLS reads a record at a time. For a reader of less than this, all that has come is fetched at once.
    /// </summary>
    private const int LeastDirectRead = 128 << 10;

    private static readonly TimeSpan HandshakePollPeriod = TimeSpan.FromMilliseconds(2);

    private readonly Signal readable = new();
    private byte[]? ahead;
    private Memory<byte> unread;

    /// <summary>Whether the handshake is over, so that reads wait for <see cref="OnReadable"/>.</summary>
    public bool IsWatched { get; set; }

    /// <summary>Goes on with the read that is waiting, and with what its caller does next.</summary>
    public void OnReadable() => readable.Raise();

    /// <summary>The token is ignored. To cancel a read, close the socket.</summary>
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (!IsWatched)
        {
            while (!Socket.Poll(0, SelectMode.SelectRead))
            {
                await Task.Delay(HandshakePollPeriod, CancellationToken.None);
            }

            return Read(buffer.Span);
        }

        if (unread.IsEmpty)
        {
            await readable;
            if (buffer.Length >= LeastDirectRead)
            {
                return Read(buffer.Span);
            }

            ahead ??= new byte[LeastDirectRead];
            unread = ahead.AsMemory(0, Read(ahead.AsSpan()));
        }

        int count = Math.Min(buffer.Length, unread.Length);
        unread[..count].CopyTo(buffer);
        unread = unread[count..];
        return count;
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        Write(buffer.Span);
        return default;
    }

    /// <summary>
    /// A method that awaits this goes on inside the next <see cref="Raise"/>. It can be awaited again.
    /// </summary>
    private sealed class Signal : INotifyCompletion
    {
        private Action? rest;

        public bool IsCompleted => false;

        public Signal GetAwaiter() => this;

        public void GetResult() => Debug.Assert(rest is null, "The continuation is taken before it runs.");

        public void OnCompleted(Action continuation) => Volatile.Write(ref rest, continuation);

        public void Raise() => Interlocked.Exchange(ref rest, null)?.Invoke();
    }
}
