using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Akka.Actor;
using Akka.Dispatch;
using Warpline.Dispatch;

namespace Warpline.Messaging;

/// <summary>
/// A socket that is looked at between LPs' turns, on their own threads, while messages keep coming. When they stop, or
/// the LPs have nothing to do, a thread of its own waits. After one asynchronous read, the runtime would wake two
/// threads for every packet.
/// </summary>
internal sealed class PolledStream(Socket socket, ActorSystem system) : NetworkStream(socket, ownsSocket: true)
{
    /// <summary>Looks further apart than this had a turn between them.</summary>
    private static readonly TimeSpan Turn = TimeSpan.FromMicroseconds(10);

    private readonly Hop nextLook = new(system.Dispatchers.Lookup(Settings.LpDispatcher).Schedule);
    private readonly AffineExecutor waiter = new("warpline-lane", threads: 1, spin: TimeSpan.Zero);
    private readonly TimeSpan maxSpin = system.Settings.Config.Duration("warpline.lanes.spin-time");
    private readonly TimeSpan maxSilence = system.Settings.Config.Duration("warpline.lanes.poll-time");

    private Hop ToWaiter => field ??= new Hop(waiter.Execute);

    /// <summary>Only closing the socket cancels it.</summary>
    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        long began = Stopwatch.GetTimestamp();
        long last = began;
        long idleSince = began;
        while (
            Stopwatch.GetElapsedTime(idleSince, last) < maxSpin && Stopwatch.GetElapsedTime(began, last) < maxSilence
        )
        {
            await nextLook;
            if (Socket.Available > 0)
            {
                return Read(buffer.Span);
            }

            long now = Stopwatch.GetTimestamp();
            if (Stopwatch.GetElapsedTime(last, now) > Turn)
            {
                idleSince = now;
            }

            last = now;
        }

        await ToWaiter;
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
        waiter.Shutdown();
    }

    /// <summary>Awaiting it goes to the back of an executor's queue.</summary>
    private sealed class Hop(Action<IRunnable> schedule) : IRunnable, INotifyCompletion
    {
        private Action? rest;

        public bool IsCompleted => false;

        public Hop GetAwaiter() => this;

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
