using System.Diagnostics;
using Akka.Dispatch;

namespace Warpline.Messaging;

/// <summary>A thread for work that blocks. It takes one piece of work at a time, and sleeps in between.</summary>
internal sealed class BlockingThread
{
    private readonly object gate = new();
    private IRunnable? next;
    private bool stopped;

    public BlockingThread(string name) => new Thread(Work) { IsBackground = true, Name = name }.Start();

    public void Schedule(IRunnable work)
    {
        lock (gate)
        {
            Debug.Assert(next is null, "Work is scheduled only after the work before it has begun.");
            next = work;
            Monitor.Pulse(gate);
        }
    }

    /// <summary>Ends the thread. Work that has not begun is dropped.</summary>
    public void Stop()
    {
        lock (gate)
        {
            stopped = true;
            Monitor.Pulse(gate);
        }
    }

    private void Work()
    {
        while (WaitForWork() is { } work)
        {
            work.Run();
        }
    }

    private IRunnable? WaitForWork()
    {
        lock (gate)
        {
            while (next is null && !stopped)
            {
                Monitor.Wait(gate);
            }

            if (stopped)
            {
                return null;
            }

            IRunnable? work = next;
            next = null;
            return work;
        }
    }
}
