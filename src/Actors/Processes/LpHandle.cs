using System.Diagnostics;
using Akka.Actor;
using Warpline.Hosting;
using Warpline.Messaging;
using Warpline.Protocols;

namespace Warpline.Processes;

/// <summary>
/// A node's hold on one of its LPs. It is also the entity's first message, which never leaves the process.
/// </summary>
internal sealed class LpHandle(EpochId epoch, LpFactory factory, int lp) : INoSerializationVerificationNeeded
{
    private readonly TaskCompletionSource<IActorRef> ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource<Exception> broken = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long busyTicks;
    private long processed;
    private long executed;

    public string EntityId => $"{epoch}-{lp}";

    public NodeContext Node => factory.Node;

    public LpFactory Factory => factory;

    public int Lp => lp;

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

    /// <summary>Returns false if the epoch ended while the LP was being made.</summary>
    public bool Ready(IActorRef actor) => ready.TrySetResult(actor);

    public void Break(Exception error)
    {
        broken.TrySetResult(error);
        ready.TrySetException(error);
    }

    public void Account(long ticks, in Counters counters)
    {
        busyTicks = busyTicks + ticks;
        processed = counters.Processed;
        executed = counters.Executed;
    }

    /// <summary>Runs a function on the LP's thread.</summary>
    public async Task<T> AskAsync<T>(Func<LogicalProcess, T> function)
    {
        var answer = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
        (await Actor).Tell(new LpActor.Errand(process => answer.SetResult(function(process))));
        return await Task.WhenAny(answer.Task, broken.Task) == answer.Task
            ? await answer.Task
            : throw await broken.Task;
    }

    public void Stop()
    {
        Break(new OperationCanceledException());
        if (Actor.IsCompletedSuccessfully)
        {
            Actor.Result.Tell(PoisonPill.Instance);
        }
    }
}
