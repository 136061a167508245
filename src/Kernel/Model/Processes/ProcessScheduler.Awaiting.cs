using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using Warpline.Components;
using Warpline.Processes;

namespace Warpline.CompilerServices;

// How a process waits and is resumed. A process that another awaits, with no Spawn, is a call: it runs at once as a
// part of its caller, and its caller goes on as soon as it returns.
public sealed partial class ProcessScheduler
{
    /// <summary>What the await that is about to end must throw.</summary>
    [Hyperion.Ignore]
    private Interrupt? raising;

    [Hyperion.Ignore]
    private bool hasForeignAwait;

    /// <summary>The process whose code is running; null in a handler.</summary>
    [field: Hyperion.Ignore]
    internal Process? Running { get; private set; }

    /// <summary>Begins an await. Returns whether it has ended already.</summary>
    internal bool BeginAwait(Waitable waitable)
    {
        if (Running is not { } process)
        {
            return false;
        }

        if (process.Root.HasInterrupts)
        {
            raising = process.Root.TakeInterrupt(this);
            return true;
        }

        if (waitable.State != WaitState.New || waitable is not Process callee)
        {
            return waitable.Begin(this);
        }

        RuntimeHelpers.EnsureSufficientExecutionStack();
        callee.BeginAsCall(this, process);
        return Step(callee);
    }

    /// <summary>Ends an await, with its interrupt or the exception of what it waited for.</summary>
    internal void EndAwait(Waitable waitable)
    {
        if (raising is { } interrupt)
        {
            raising = null;
            throw interrupt;
        }

        if (waitable.Error is { } error)
        {
            ExceptionDispatchInfo.Throw(HandOver(error));
        }
    }

    /// <summary>
    /// A task and a process have met in an await. An exception from there would end the whole program, so the event
    /// fails a little later.
    /// </summary>
    internal void OnForeignAwait() => hasForeignAwait = true;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CheckAwaits()
    {
        if (hasForeignAwait)
        {
            throw ForeignAwait();
        }
    }

    private RuleException ForeignAwait()
    {
        string where = Running is null ? "A handler" : $"The process {Running}";
        return new RuleException(
            $"{where} uses a Task or an async void method, which cannot be rolled back or saved. "
                + $"Declare each async method as 'async Process', and await Wait instead of Task.Delay."
        );
    }

    private void Resume(Process process)
    {
        if (process.IsInterrupted)
        {
            raising = process.Root.TakeInterrupt(this);
        }

        Process? next = process;
        while (next is not null && Step(next))
        {
            next = next.Caller;
        }
    }

    /// <summary>Runs a process to its next await. Returns whether it has ended.</summary>
    private bool Step(Process process)
    {
        Process? outer = Running;
        Running = process;
        process.Run(this);
        CheckAwaits();
        Running = outer;
        if (!process.HasReturned)
        {
            return false;
        }

        if (process.Error is { } error && process.Caller is null && !process.HasWaiters)
        {
            throw Uncaught(process, error);
        }

        process.End(this);
        return true;

        static ProcessException Uncaught(Process process, Exception error) =>
            new(error, $"in the process {process}, which was spawned at line {process.Line}");
    }
}
