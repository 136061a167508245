using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Akka.Actor;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>
/// A socket that the LPs' threads poll between turns, for as long as messages keep coming. When they stop, or the LPs
/// have nothing to do, a thread of its own blocks on it. It never reads or writes asynchronously: after one such call,
/// the runtime would wake two threads for every packet on the socket. Until its caller is known to be a node, it has no
/// thread and is polled by a timer.
/// </summary>
internal sealed class PolledStream : NetworkStream
{
    /// <summary>If two polls are further apart than this, an LP had a turn between them and is not idle.</summary>
    private static readonly TimeSpan ShortestTurn = TimeSpan.FromMicroseconds(10);

    private static readonly TimeSpan HandshakePollPeriod = TimeSpan.FromMilliseconds(4);

    private readonly Lock gate = new();
    private readonly ThreadSwitch toLpThread;

    private readonly TimeSpan maxIdle;
    private readonly TimeSpan maxSilence;
    private BlockingThread? waiter;
    private ThreadSwitch? toWaiter;
    private bool isDisposed;

    public PolledStream(Socket socket, ActorSystem system)
        : base(socket, ownsSocket: true)
    {
        toLpThread = new ThreadSwitch(system.Dispatchers.Lookup(Settings.LpDispatcher).Schedule);

        maxIdle = system.Settings.Config.Duration("warpline.lanes.spin-time");
        maxSilence = system.Settings.Config.Duration("warpline.lanes.poll-time");
    }

    /// <summary>Ends the handshake: from now on the LPs' threads read it.</summary>
    public void BeginPolling()
    {
        lock (gate)
        {
            ObjectDisposedException.ThrowIf(isDisposed, this);
            waiter = new BlockingThread("warpline-lane");
            toWaiter = new ThreadSwitch(waiter.Schedule);
        }
    }

    /// <summary>The token is ignored. To cancel a read, close the socket.</summary>
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        if (toWaiter is null)
        {
            while (!Socket.Poll(0, SelectMode.SelectRead))
            {
                await Task.Delay(HandshakePollPeriod, CancellationToken.None);
            }

            return Read(buffer.Span);
        }

        long began = Stopwatch.GetTimestamp();
        long lastPoll = began;
        long idleSince = began;
        while (
            Stopwatch.GetElapsedTime(idleSince, lastPoll) < maxIdle
            && Stopwatch.GetElapsedTime(began, lastPoll) < maxSilence
        )
        {
            await toLpThread;
            if (Socket.Available > 0)
            {
                return Read(buffer.Span);
            }

            long now = Stopwatch.GetTimestamp();
            if (Stopwatch.GetElapsedTime(lastPoll, now) > ShortestTurn)
            {
                idleSince = now;
            }

            lastPoll = now;
        }

        await toWaiter;
        return Read(buffer.Span);
    }

    public override ValueTask WriteAsync(ReadOnlyMemory<byte> buffer, CancellationToken cancellationToken = default)
    {
        Write(buffer.Span);
        return default;
    }

    protected override void Dispose(bool disposing)
    {
        base.Dispose(disposing);
        lock (gate)
        {
            isDisposed = true;
            waiter?.Stop();
        }
    }

    /// <summary>A method that awaits this goes on wherever <c>schedule</c> runs it. It can be awaited again.</summary>
    private sealed class ThreadSwitch(Action<IRunnable> schedule) : IRunnable, INotifyCompletion
    {
        private Action? rest;

        public bool IsCompleted => false;

        public ThreadSwitch GetAwaiter() => this;

        public void GetResult() => rest = null;

        public void OnCompleted(Action continuation)
        {
            rest = continuation;
            schedule(this);
        }

        public void Run() => rest!();

        public void Execute() => Run();
    }
}
