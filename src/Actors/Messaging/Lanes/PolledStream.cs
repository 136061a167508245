using System.Diagnostics;
using System.Net.Sockets;
using System.Runtime.CompilerServices;
using Akka.Actor;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>
/// A socket that is looked at between LPs' turns, on their own threads, while messages keep coming. When they stop, or the
/// LPs have nothing to do, a read waits like any other.
/// </summary>
internal sealed class PolledStream(Socket socket, ActorSystem system) : NetworkStream(socket, ownsSocket: true)
{
    /// <summary>Looks further apart than this had a turn between them.</summary>
    private static readonly TimeSpan Turn = TimeSpan.FromMicroseconds(10);

    private readonly NextLook look = new(system.Dispatchers.Lookup(Settings.LpDispatcher));
    private readonly TimeSpan maxSpin = system.Settings.Config.Duration("warpline.lanes.spin-time");
    private readonly TimeSpan maxSilence = system.Settings.Config.Duration("warpline.lanes.poll-time");

    public override async ValueTask<int> ReadAsync(Memory<byte> buffer, CancellationToken cancellationToken = default)
    {
        long began = Stopwatch.GetTimestamp(), last = began, idleSince = began;
        do
        {
            await look;
            long now = Stopwatch.GetTimestamp();
            if (Stopwatch.GetElapsedTime(last, now) > Turn) idleSince = now;
            last = now;
        }
        while (Socket.Available == 0 && Stopwatch.GetElapsedTime(idleSince, last) < maxSpin && Stopwatch.GetElapsedTime(began, last) < maxSilence);

        return await base.ReadAsync(buffer, cancellationToken);
    }

    /// <summary>Awaiting it goes to the back of the dispatcher's queue. It is always the same job, so it keeps to one thread.</summary>
    private sealed class NextLook(MessageDispatcher dispatcher) : IRunnable, INotifyCompletion
    {
        private Action? rest;

        public bool IsCompleted => false;

        public NextLook GetAwaiter() => this;

        public void GetResult() => rest = null;

        public void OnCompleted(Action continuation)
        {
            rest = continuation;
            dispatcher.Schedule(this);
        }

        public void Run() => rest!();

        public void Execute() => Run();
    }
}
