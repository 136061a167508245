using System.Diagnostics;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>
/// Work that an LP's thread does between its turns, again and again until none is left. It runs on one thread at a
/// time.
/// </summary>
/// <typeparam name="T">An item of work.</typeparam>
/// <param name="schedule">Queues a job for the LPs' threads.</param>
internal abstract class BetweenTurns<T>(Action<IRunnable> schedule) : IRunnable
{
    /// <summary>If two runs are further apart than this, an LP had a turn between them.</summary>
    private static readonly TimeSpan ShortestTurn = TimeSpan.FromMicroseconds(10);

    private readonly Lock gate = new();
    private readonly List<T> added = [];
    private readonly List<T> items = [];
    private bool isScheduled;

    /// <summary>When the last run ended, if it left work.</summary>
    private long? lastEnd;

    public void Add(T item)
    {
        lock (gate)
        {
            added.Add(item);
            if (isScheduled)
            {
                return;
            }

            isScheduled = true;
        }

        schedule(this);
    }

    public void Run()
    {
        lock (gate)
        {
            items.AddRange(added);
            added.Clear();
        }

        long now = Stopwatch.GetTimestamp();
        Work(items, now, isIdle: lastEnd is { } end && Stopwatch.GetElapsedTime(end, now) < ShortestTurn);
        lastEnd = items.Count > 0 ? Stopwatch.GetTimestamp() : null;
        lock (gate)
        {
            isScheduled = items.Count + added.Count > 0;
            if (!isScheduled)
            {
                return;
            }
        }

        schedule(this);
    }

    public void Execute() => Run();

    /// <summary>Does what is due, and removes the items that need no more.</summary>
    /// <param name="open">The items.</param>
    /// <param name="now">The present timestamp.</param>
    /// <param name="isIdle">Whether the thread has done nothing else since the last call.</param>
    protected abstract void Work(List<T> open, long now, bool isIdle);
}
