using System.Collections.Concurrent;
using System.Diagnostics;
using System.Runtime.CompilerServices;
using Akka.Configuration;
using Akka.Dispatch;

namespace Warpline.Dispatch;

/// <summary>Lets HOCON name the executor.</summary>
internal sealed class AffineExecutorConfigurator(Config config, IDispatcherPrerequisites prerequisites)
    : ExecutorServiceConfigurator(config, prerequisites)
{
    public override ExecutorService Produce(string id) =>
        new AffineExecutor(
            "warpline-lp",
            Config.GetInt("threads") is var threads and > 0 ? threads : Environment.ProcessorCount,
            Config.Duration("spin-time")
        );
}

/// <summary>
/// Runs each actor on the thread that ran it last, so that an LP's queue and components stay in that core's cache.
/// An idle thread takes an actor from another only after seeing it wait, and sleeps soon if it finds none.
/// </summary>
internal sealed class AffineExecutor : ExecutorService
{
    /// <summary>
    /// Longer than the coordinator's step and shorter than an LP's turn, so only real waiting moves an actor.
    /// </summary>
    private static readonly long StealAfter = Stopwatch.Frequency / 125_000;

    [ThreadStatic]
    private static Job? running;

    private readonly ConditionalWeakTable<IRunnable, Job> jobs = [];
    private readonly Worker[] workers;
    private readonly long spinTicks;
    private int dealt;
    private int sleepers;
    private volatile bool stopped;

    public AffineExecutor(string id, int threads, TimeSpan spin)
        : base(id)
    {
        spinTicks = Environment.ProcessorCount == 1 ? 0 : (long)(spin.TotalSeconds * Stopwatch.Frequency);
        workers = [.. Enumerable.Range(0, threads).Select(_ => new Worker(this))];
        foreach (Worker worker in workers)
        {
            new Thread(() => Work(worker)) { IsBackground = true, Name = id }.Start();
        }
    }

    public override void Execute(IRunnable run)
    {
        // What is no mailbox runs only once, so it is not worth remembering, and stays on the thread that asked for it.
        bool again = running?.Home.Executor == this && (running.Run == run || run is not Mailbox);
        Job job =
            run is not Mailbox ? new Job(run) { Home = again ? running!.Home : Deal() }
            : again ? running!
            : jobs.GetOrAdd(run, static (r, self) => new Job(r) { Home = self.Deal() }, this);
        Worker home = job.Home;
        home.Queue.Enqueue(job);

        // Pairs with the fence in Sleep: either the sleeper sees this job, or this thread sees the sleeper.
        Interlocked.MemoryBarrier();
        if (Volatile.Read(ref sleepers) == 0 || Wake(home) || (again && home.Queue.Count == 1))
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

    private Worker Deal() => workers[(uint)Interlocked.Increment(ref dealt) % workers.Length];

    private void Work(Worker self)
    {
        while (!stopped)
        {
            if (!self.Queue.TryDequeue(out Job? job) && (job = Look(self)) is null)
            {
                Sleep(self);
                continue;
            }

            job.Home = self;
            Volatile.Write(ref self.Started, self.Started + 1);
            running = job;
            job.Run.Run();
            running = null;
        }
    }

    private Job? Look(Worker self)
    {
        Worker? victim = null;
        long started = 0;
        long since = 0;
        for (
            long begin = Stopwatch.GetTimestamp(), now = begin;
            now - begin < spinTicks;
            now = Stopwatch.GetTimestamp()
        )
        {
            if (self.Queue.TryDequeue(out Job? job))
            {
                return job;
            }

            if (victim is null || Volatile.Read(ref victim.Started) != started || victim.Queue.IsEmpty)
            {
                victim = Array.Find(workers, static worker => !worker.Queue.IsEmpty);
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
                Thread.SpinWait(8);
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
    }

    private sealed class Job(IRunnable run)
    {
        public IRunnable Run => run;

        public required Worker Home { get; set; }
    }

    private sealed class Worker(AffineExecutor executor)
    {
        public readonly AffineExecutor Executor = executor;
        public readonly ConcurrentQueue<Job> Queue = new();
        public long Started;
        public int Asleep;
    }
}
