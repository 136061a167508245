using System.Diagnostics;
using System.Net.Sockets;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>Polls all of its busy lanes with one system call between two turns.</summary>
/// <param name="schedule">Queues a job for the LPs' threads.</param>
/// <param name="mostIdle">The lanes go back to their own threads when this one has had no work for so long.</param>
/// <param name="mostSilence">A lane goes back when it has brought nothing for so long.</param>
internal sealed class LanePoller(Action<IRunnable> schedule, TimeSpan mostIdle, TimeSpan mostSilence)
    : BetweenTurns<LaneWatch>(schedule)
{
    private readonly List<Socket> readable = [];
    private long lastWork;

    public void Take(LaneWatch lane)
    {
        lane.LastHeard = Stopwatch.GetTimestamp();
        Add(lane);
    }

    protected override void Work(List<LaneWatch> open, long now, bool isIdle)
    {
        bool isPolled = TryPoll(open);
        lastWork = isIdle ? lastWork : now;
        for (int i = open.Count - 1; i >= 0; i--)
        {
            LaneWatch lane = open[i];
            if (isPolled && lane.Serve(readable.Contains(lane.Socket)))
            {
                lane.LastHeard = now;
                lastWork = now;
            }
            else if (
                !isPolled
                || Stopwatch.GetElapsedTime(lastWork, now) > mostIdle
                || Stopwatch.GetElapsedTime(lane.LastHeard, now) > mostSilence
            )
            {
                open.RemoveAt(i);
                lane.GiveBack();
            }
        }
    }

    /// <summary>Returns false if a socket has been closed. Its own thread will find that out.</summary>
    private bool TryPoll(List<LaneWatch> open)
    {
        readable.Clear();
        foreach (LaneWatch lane in open)
        {
            readable.Add(lane.Socket);
        }

        try
        {
            Socket.Select(readable, null, null, 0);
            return true;
        }
        catch (Exception error) when (Lane.IsBreak(error))
        {
            return false;
        }
    }
}
