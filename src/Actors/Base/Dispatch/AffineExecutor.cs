using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using Akka.Dispatch;

namespace Warpline.Dispatch;

/// <summary>
/// Runs each actor on the thread that ran it last, so that an LP's queue and components stay in that core's cache.
/// Each thread has a queue of its own. An idle thread steals from another's queue only after it has seen a job wait
/// there, and sleeps if it finds none within the spin time.
/// </summary>
internal sealed class AffineExecutor : ExecutorService
{
    private const int SpinIterations = 8;

    /// <summary>
    /// Twice what a program's main thread usually has, so that a recursion which works there works here.
    /// </summary>
    public const int StackBytes = 16 << 20;

    /// <summary>
    /// 8 microseconds. That is longer than a step of the coordinator and shorter than an LP's turn, so an actor moves
    /// only if it is waiting behind a turn.
    /// </summary>
    private static readonly long StealAfter = Stopwatch.Frequency / 125_000;

    /// <summary>The job that this thread is running, or null on any thread but a worker's.</summary>
    [ThreadStatic]
    private static Job? running;

    private readonly ConditionalWeakTable<IRunnable, Job> jobs = [];
    private readonly Worker[] workers;
    private readonly long spinTicks;
    private int lastAssigned;
    private int sleepers;
    private volatile bool stopped;

    public AffineExecutor(string id, int threads, TimeSpan spin)
        : base(id)
    {
        spinTicks = Environment.ProcessorCount == 1 ? 0 : (long)(spin.TotalSeconds * Stopwatch.Frequency);
        workers = [.. Enumerable.Range(0, threads).Select(_ => new Worker(this))];
        foreach (Worker worker in workers)
        {
            worker.StartThread();
        }
    }

    /// <summary>The worker whose job this thread is running, if any.</summary>
    public static IWorker? CurrentWorker => running?.Home;

    public override void Execute(IRunnable run)
    {
        Job? current = running;
        Debug.Assert(current is null || workers.Contains(current.Home), "A worker schedules only on its own executor.");

        // A mailbox that schedules itself, and a task that is no mailbox, stay on the thread that asks for them.
        bool staysHere = current is not null && (current.Runnable == run || run is not Mailbox);
        Job job = JobFor(run, staysHere ? current : null);
        Worker home = job.Home;
        home.Queue.Enqueue(job);

        // Pairs with the fence in Sleep: either the sleeper sees this job, or this thread sees the sleeper.
        Interlocked.MemoryBarrier();
        if (Volatile.Read(ref sleepers) == 0 || Wake(home))
        {
            return;
        }

        // If this thread will take the job next, it needs no help. Otherwise a sleeper is woken to steal it.
        if (staysHere && home.Queue.Count == 1)
        {
            return;
        }

        foreach (Worker other in workers)
        {
            if (Wake(other))
            {
                return;
            }
        }
    }

    public override void Shutdown()
    {
        stopped = true;
        Interlocked.MemoryBarrier();
        foreach (Worker worker in workers)
        {
            Wake(worker);
        }
    }

    /// <summary>Returns false if the worker was not asleep.</summary>
    private static bool Wake(Worker worker)
    {
        if (Volatile.Read(ref worker.Asleep) == 0 || Interlocked.Exchange(ref worker.Asleep, 0) == 0)
        {
            return false;
        }

        lock (worker)
        {
            Monitor.Pulse(worker);
        }

        return true;
    }

    /// <summary>
    /// The job that runs <paramref name="run"/>: on the thread of <paramref name="asker"/>, if there is one.
    /// </summary>
    private Job JobFor(IRunnable run, Job? asker)
    {
        // A task runs only once, so only mailboxes are worth remembering.
        if (run is not Mailbox)
        {
            return new Job(run) { Home = asker?.Home ?? NextWorker() };
        }

        return asker
            ?? jobs.GetOrAdd(run, static (mailbox, self) => new Job(mailbox) { Home = self.NextWorker() }, this);
    }

    private Worker NextWorker() => workers[(uint)Interlocked.Increment(ref lastAssigned) % workers.Length];

    private void Work(Worker self)
    {
        while (!stopped && self.Thread == Thread.CurrentThread)
        {
            Job? job = self.Queue.TryDequeue(out Job? own) ? own : SpinForJob(self);
            if (job is null)
            {
                Sleep(self);
                continue;
            }

            job.Home = self;
            Volatile.Write(ref self.Started, self.Started + 1);
            running = job;
            job.Runnable.Run();
            running = null;
        }
    }

    /// <summary>
    /// Waits for a job of its own, and watches one other worker whose queue is not empty. If that worker starts no job
    /// for <see cref="StealAfter"/>, takes one of its jobs. Returns null when the spin time is over.
    /// </summary>
    private Job? SpinForJob(Worker self)
    {
        Worker? victim = null;
        long started = 0;
        long since = 0;
        long begin = Stopwatch.GetTimestamp();
        for (long now = begin; now - begin < spinTicks; now = Stopwatch.GetTimestamp())
        {
            if (self.Queue.TryDequeue(out Job? job))
            {
                return job;
            }

            if (victim is null || Volatile.Read(ref victim.Started) != started || victim.Queue.IsEmpty)
            {
                victim = Array.Find(workers, static worker => !worker.Queue.IsEmpty && !worker.IsInSleep);
                started = victim?.Started ?? 0;
                since = now;
            }
            else if (now - since > StealAfter && victim.Queue.TryDequeue(out job))
            {
                return job;
            }

            // Yielding gives the core to a neighbour that has real work.
            if (now - begin < StealAfter)
            {
                Thread.SpinWait(SpinIterations);
            }
            else
            {
                Thread.Yield();
            }
        }

        return null;
    }

    private void Sleep(Worker self)
    {
        self.IsInSleep = true;
        Interlocked.Increment(ref sleepers);
        Interlocked.Exchange(ref self.Asleep, 1);
        lock (self)
        {
            while (self.Queue.IsEmpty && !stopped && Volatile.Read(ref self.Asleep) == 1)
            {
                Monitor.Wait(self);
            }
        }

        Volatile.Write(ref self.Asleep, 0);
        Interlocked.Decrement(ref sleepers);
        self.IsInSleep = false;
    }

    private sealed class Job(IRunnable run)
    {
        public IRunnable Runnable => run;

        /// <summary>The worker that ran it last, or is to run it first.</summary>
        public required Worker Home { get; set; }
    }

    private sealed class Worker(AffineExecutor executor) : IWorker
    {
        public readonly ConcurrentQueue<Job> Queue = new();

        /// <summary>How many jobs it has started.</summary>
        public long Started;

        /// <summary>1 while it sleeps. Whoever changes that to 0 wakes it.</summary>
        public int Asleep;

        /// <summary>
        /// Whether it sleeps or is still waking. Its jobs are then left to it, since an LP that moves must fetch all
        /// its memory from the other core's cache.
        /// </summary>
        public volatile bool IsInSleep;

        public Thread Thread { get; private set; } = null!;

        public void StartThread()
        {
            Thread = new Thread(() => executor.Work(this), StackBytes) { IsBackground = true, Name = executor.Id };
            Thread.Start();
        }
    }
}
