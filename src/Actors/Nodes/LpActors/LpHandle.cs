using System.Diagnostics;
using Akka.Actor;
using Warpline.Hosting;
using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.LpActors;

/// <summary>
/// How a node watches and calls one of its LPs. It is also the entity's first message, which never leaves the process.
/// </summary>
internal sealed class LpHandle(EpochId epoch, LpFactory factory, int lp) : INoSerializationVerificationNeeded
{
    private readonly TaskCompletionSource<IActorRef> ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource<Exception> broken = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource released = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private LpFactory? factory = factory;
    private long busyTicks;
    private long processed;
    private long executed;

    public string EntityId => $"{epoch}-{lp}";

    /// <summary>Completes when the LP has stopped, and this no longer keeps its model in memory.</summary>
    public Task Released => released.Task;

    public int Lp => lp;

    public HandlerWatch Watch { get; } = new();

    /// <summary>The entity, once it has made its components.</summary>
    public Task<IActorRef> Actor => ready.Task;

    /// <summary>What stopped the LP, if anything has.</summary>
    public Exception? Fault => broken.Task.IsCompleted ? broken.Task.Result : null;

    /// <summary>Read while the LP runs, so the figures may be a turn apart.</summary>
    public LpLoad Load =>
        new(
            lp,
            (double)Volatile.Read(ref busyTicks) / Stopwatch.Frequency,
            Volatile.Read(ref processed),
            Volatile.Read(ref executed)
        );

    /// <summary>Hands the entity what it needs to make its LP. It is null if the epoch has ended already.</summary>
    public LpFactory? TakeFactory() => Interlocked.Exchange(ref factory, null);

    public void Release() => released.TrySetResult();

    /// <summary>Returns false if the epoch ended while the LP was being made.</summary>
    public bool Ready(IActorRef actor) => ready.TrySetResult(actor);

    /// <summary>Records why the LP has stopped, and fails whatever waits for it.</summary>
    public void Break(Exception error)
    {
        broken.TrySetResult(error);
        ready.TrySetException(error);
    }

    /// <summary>Adds a turn to <see cref="Load"/>. Only the LP's thread calls it.</summary>
    public void CountTurn(long ticks, in Counters counters)
    {
        busyTicks += ticks;
        processed = counters.Processed;
        executed = counters.Executed;
    }

    /// <summary>Runs a function on the LP's thread.</summary>
    /// <param name="function">The function.</param>
    /// <param name="retires">Whether the LP does nothing more afterwards.</param>
    public async Task<T> AskAsync<T>(Func<LogicalProcess, T> function, bool retires = false)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        IActorRef actor = await Actor;
        actor.Tell(new LpActor.Invocation(process => answer.SetResult(function(process)), retires));
        Task first = await Task.WhenAny(answer.Task, broken.Task);
        if (first != answer.Task)
        {
            throw await broken.Task;
        }

        return await answer.Task;
    }

    public void Stop()
    {
        Break(new OperationCanceledException());
        if (TakeFactory() is not null)
        {
            Release();
        }

        if (Actor.IsCompletedSuccessfully)
        {
            Actor.Result.Tell(PoisonPill.Instance);
        }
    }
}
