namespace Warpline.Benchmarks;

/// <summary>Does things in the order of their times, with no real time passing.</summary>
internal sealed class VirtualClock
{
    private readonly PriorityQueue<Action, (double Time, long Number)> due = new();
    private long count;

    public double Now { get; private set; }

    public void At(double time, Action action) => due.Enqueue(action, (time, count++));

    /// <summary>Returns false if nothing is left to do.</summary>
    public bool Step()
    {
        if (!due.TryDequeue(out Action? action, out (double Time, long) key))
        {
            return false;
        }

        Now = key.Time;
        action();
        return true;
    }
}

/// <summary>A core that does its jobs one after another. A job says what it costs as it goes.</summary>
internal sealed class VirtualCore(VirtualClock clock)
{
    private readonly Queue<Action> jobs = new();
    private bool isBusy;

    /// <summary>How far the running job has got.</summary>
    public double Time { get; private set; }

    public bool HasWaitingJob => jobs.Count > 0;

    public void Spend(double seconds) => Time += seconds;

    public void Add(Action job)
    {
        jobs.Enqueue(job);
        if (!isBusy)
        {
            isBusy = true;
            clock.At(clock.Now, RunNext);
        }
    }

    /// <summary>Does something when the running job has got this far.</summary>
    public void Then(Action action) => clock.At(Time, action);

    private void RunNext()
    {
        isBusy = jobs.TryDequeue(out Action? job);
        if (isBusy)
        {
            Time = clock.Now;
            job!();
            clock.At(Time, RunNext);
        }
    }
}
