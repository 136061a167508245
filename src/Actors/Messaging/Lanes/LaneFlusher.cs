using System.Diagnostics;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>
/// Writes to those of its lanes that have messages waiting, after the turn that sent them. A write costs much the same
/// whatever its size. So while the LPs are busy, their messages gather until writing takes only a small share of their
/// time.
/// </summary>
/// <param name="schedule">Queues a job for the LPs' threads.</param>
internal sealed class LaneFlusher(Action<IRunnable> schedule) : BetweenTurns<Lane>(schedule)
{
    /// <summary>The greatest share of a thread's time that writes take while it has other work.</summary>
    public const double MostShare = 0.1;

    /// <summary>A thread that lost its core in a write must not make the next wait long.</summary>
    private static readonly long MostTicksPerLane = Stopwatch.Frequency / 25_000;

    private long nextDue;

    protected override void Work(List<Lane> open, long now, bool isIdle)
    {
        if (now < nextDue && !isIdle)
        {
            return;
        }

        foreach (Lane lane in open)
        {
            lane.Flush();
        }

        long cost = Math.Min(Stopwatch.GetTimestamp() - now, MostTicksPerLane * open.Count);
        nextDue = now + (long)(cost / MostShare);
        open.Clear();
    }
}
