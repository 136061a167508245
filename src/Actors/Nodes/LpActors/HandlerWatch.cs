using System.Runtime;
using Warpline.Components;
using Warpline.Dispatch;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.LpActors;

/// <summary>A handler that has been running for longer than any should.</summary>
/// <param name="Place">Its component, port and time.</param>
/// <param name="Group">Its component's group, by the name that settings give it.</param>
/// <param name="IsSpeculative">Whether its event may yet be undone.</param>
/// <param name="Time">For how long it has been seen running.</param>
/// <param name="Growth">How much the process's memory has grown meanwhile.</param>
internal sealed record StuckHandler(string Place, string Group, bool IsSpeculative, TimeSpan Time, long Growth);

/// <summary>
/// Lets another thread see that an LP's handler does not return, and stop it. The event loop pays nothing for this: the
/// watcher looks at the LP now and then, and notices that it is at the same event as before.
/// </summary>
[System.Diagnostics.CodeAnalysis.SuppressMessage(
    "Design",
    "CA1001",
    Justification = "The source of cancellation has no timer and no wait handle."
)]
internal sealed class HandlerWatch
{
    private readonly CancellationTokenSource abort = new();

    // These are the LP's to write. The worker is null between turns.
    private volatile IWorker? worker;
    private Thread? thread;
    private LpEngine? engine;
    private long turns;

    // These are the watcher's own.
    private (long Turns, long Processed, ulong Key) lastSeen;
    private TimeSpan stuckFor;
    private long memoryBefore;
    private long replacedInTurn;

    /// <summary>Runs code that may call handlers.</summary>
    /// <exception cref="OperationCanceledException">
    /// It was stopped. The LP's state is then of no further use.
    /// </exception>
    public void Run(LpEngine lp, Action work)
    {
        engine = lp;
        turns++;
        thread = Thread.CurrentThread;
        worker = AffineExecutor.CurrentWorker;
        try
        {
            // This is marked obsolete because it can leave shared state half changed. An LP shares none that it writes,
            // and is thrown away afterwards.
#pragma warning disable SYSLIB0046
            ControlledExecution.Run(work, abort.Token);
#pragma warning restore SYSLIB0046
        }
        finally
        {
            worker = null;
            engine = null;
        }
    }

    /// <summary>Returns the handler that the LP was in at the last look too, or null.</summary>
    /// <param name="period">
    /// The time between looks. Counting those leaves out any time for which the whole process was stopped.
    /// </param>
    public StuckHandler? Look(TimeSpan period)
    {
        if (worker is null || engine is not { Context.IsInHandler: true } lp)
        {
            return null;
        }

        Event running = lp.Context.Current;
        (long, long, ulong) seen = (turns, lp.Counters.Processed, running.KeyDigest());
        if (seen != lastSeen)
        {
            lastSeen = seen;
            stuckFor = TimeSpan.Zero;
            memoryBefore = GC.GetTotalMemory(forceFullCollection: false);
            return null;
        }

        stuckFor += period;
        bool isSpeculative = lp.Context.IsSpeculating;
        if (running.KeyDigest() != lp.Context.Current.KeyDigest())
        {
            return null;
        }

        Failure at = Faults.At(lp.Plan, running, "");
        string place = FormattableString.Invariant($"{at.Component}.{at.Port} at time {at.Time}");
        return new StuckHandler(
            place,
            lp.Plan.GroupOf(running.Target).Family,
            isSpeculative,
            stuckFor,
            GC.GetTotalMemory(forceFullCollection: false) - memoryBefore
        );
    }

    /// <summary>Gives the actors that wait behind the handler another thread.</summary>
    public void ReplaceThread()
    {
        if (replacedInTurn != turns && worker is { } stuck && stuck.Thread == thread)
        {
            replacedInTurn = turns;
            stuck.StartThread();
        }
    }

    /// <summary>
    /// Stops the running handler, if that can be done. One that waits for something can only be left to wait.
    /// </summary>
    public void Abort()
    {
        ReplaceThread();
        if (worker is not null && !thread!.ThreadState.HasFlag(System.Threading.ThreadState.WaitSleepJoin))
        {
            // Cancelling does not return until the handler has stopped.
            new Thread(abort.Cancel) { IsBackground = true }.Start();
        }
    }
}
