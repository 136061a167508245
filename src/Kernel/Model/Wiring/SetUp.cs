namespace Warpline.Plans;

/// <summary>
/// The work before a model's first event: how it may use the cores, and how far it has got. The kernel starts no
/// thread, so a host lends it those of its own.
/// </summary>
internal sealed class SetUp
{
    /// <summary>
    /// The count of what is done is shared between threads, so it is told only of this many at a time.
    /// </summary>
    public const int Step = 256;

    private long done;

    /// <summary>How many workers there may be.</summary>
    public int Workers { get; set; } = 1;

    /// <summary>Runs some workers, at the same time or not, and returns when all have.</summary>
    public Action<int, Action> RunWorkers { get; set; } = (_, work) => work();

    /// <summary>What is being done now, such as "Placing components", or null.</summary>
    public string? Stage { get; private set; }

    /// <summary>How much of it is done, from 0 to 1; null if that is not known.</summary>
    public double? Share => Total > 0 ? Math.Min(1, (double)Volatile.Read(ref done) / Total) : null;

    private long Total { get; set; }

    public void Begin(string? stage, long total = 0)
    {
        Total = total;
        Volatile.Write(ref done, 0);
        Stage = stage;
    }

    public void Advance(long amount) => Interlocked.Add(ref done, amount);

    /// <summary>
    /// Does numbered jobs on all workers. If some throw, the exception is that of the first in order.
    /// </summary>
    /// <param name="jobs">How many there are.</param>
    /// <param name="newWorker">Gives a worker the function that does a job, with any buffers of its own.</param>
    public void ForEach(int jobs, Func<Action<int>> newWorker)
    {
        int next = -1;
        SortedDictionary<int, Exception> failures = [];
        void Work()
        {
            Action<int> run = newWorker();
            for (int job = Interlocked.Increment(ref next); job < jobs; job = Interlocked.Increment(ref next))
            {
                try
                {
                    run(job);
                }
                catch (Exception error)
                {
                    // Every earlier job has been taken, and will be finished.
                    Interlocked.Exchange(ref next, jobs);
                    lock (failures)
                    {
                        failures[job] = error;
                    }
                }
            }
        }

        RunWorkers(Math.Clamp(jobs, 1, Workers), Work);
        if (failures.Count > 0)
        {
            System.Runtime.ExceptionServices.ExceptionDispatchInfo.Throw(failures.Values.First());
        }
    }
}
