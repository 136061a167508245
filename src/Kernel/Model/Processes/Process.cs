using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>
/// The return type of an <c>async</c> method that waits in simulated time. Its variables are a part of its component's
/// state. Calling the method runs none of it: <see cref="Spawn"/> it to run beside its caller, or await it to run as a
/// part of its caller.
/// </summary>
[AsyncMethodBuilder(typeof(ProcessBuilder))]
public abstract partial class Process : Waitable
{
    /// <summary>The spawned process that this one is a part of; null if it is that one.</summary>
    private Process? root;

    /// <summary>In a root, the call that is furthest in; null if there is none.</summary>
    private Process? innermost;

    /// <summary>In a root, the interrupts that it has yet to get, the oldest first; null if there are none.</summary>
    private Interrupt[]? interrupts;
    private Exception? error;
    private int entry;

    private protected Process()
        : base(line: 0) { }

    /// <summary>Whether it has begun, and has not ended.</summary>
    public bool IsAlive => State == WaitState.Pending;

    internal Process Root => root ?? this;

    internal Process Innermost => innermost ?? this;

    /// <summary>The process that has called this one by awaiting it.</summary>
    internal Process? Caller { get; private set; }

    /// <summary>Null while it runs, or is ready to.</summary>
    internal Waitable? Awaited { get; private set; }

    /// <summary>When it began to wait.</summary>
    internal double Since { get; private set; }

    /// <summary>Whether it is ready because of its root's first interrupt.</summary>
    internal bool IsInterrupted { get; private set; }

    internal bool HasReturned { get; private set; }

    internal bool HasInterrupts => interrupts is not null;

    internal override Exception? Error => error;

    internal override bool EndsByItself => true;

    private protected abstract Type MachineType { get; }

    /// <summary>
    /// Makes the process's await throw a <see cref="Processes.Interrupt"/>, and withdraws what it waited for. If it is
    /// about to run anyway, its next await throws. Returns false if it has ended.
    /// </summary>
    /// <param name="cause">Anything that tells the process why.</param>
    public bool Interrupt(object? cause = null)
    {
        if (State == WaitState.Done)
        {
            return false;
        }

        Root.AddInterrupt(ProcessScheduler.Current, new Interrupt(cause));
        return true;
    }

    /// <summary>The name of its method, with the class.</summary>
    public override string ToString()
    {
        // The compiler's names are <Method>d__1, <<Outer>g__Local|0_0>d and, for a lambda, <<Outer>b__0>d.
        string name = MachineType.Name;
        int local = name.IndexOf(">g__", StringComparison.Ordinal);
        string method = local >= 0 ? name[(local + 4)..].Split('|')[0] : name.TrimStart('<').Split('>')[0];
        Type? declaring = MachineType.DeclaringType;
        while (declaring is { Name: ['<', ..] })
        {
            declaring = declaring.DeclaringType;
        }

        return $"{declaring?.Name.Split('`')[0]}.{method}";
    }

    internal void BeginAsCall(ProcessScheduler scheduler, Process caller)
    {
        Touch(scheduler);
        State = WaitState.Pending;
        Caller = caller;
        root = caller.Root;
        root.Touch(scheduler);
        root.innermost = this;

        // It may have been interrupted before it began.
        root.interrupts = interrupts;
        interrupts = null;
    }

    internal void Run(ProcessScheduler scheduler)
    {
        Debug.Assert(!HasReturned, "A process that has ended is not resumed.");
        Touch(scheduler);
        Awaited = null;
        IsInterrupted = false;
        MoveNext();
    }

    internal void Suspend<TAwaiter>(TAwaiter awaiter)
    {
        ProcessScheduler scheduler = ProcessScheduler.Current;
        if (awaiter is not IProcessAwaiter)
        {
            scheduler.OnForeignAwait();
            return;
        }

        // A cast straight after the test does not box the awaiter.
        Awaited = ((IProcessAwaiter)awaiter).Awaited;
        Since = scheduler.Now;
        if (Root.Innermost == this)
        {
            Awaited.AddWaiter(scheduler, this);
            if (Root.HasInterrupts)
            {
                StopWaiting(scheduler);
            }
        }
    }

    /// <summary>The method has ended. What the engine itself must deal with goes straight on to it.</summary>
    internal void Return(Exception? error)
    {
        if (
            error
            is OutOfMemoryException
                or InsufficientExecutionStackException
                or UnsaveableException
                or ZeroDelayLoopException
                or ThreadAbortException
        )
        {
            ExceptionDispatchInfo.Throw(error);
        }

        this.error = error;
        HasReturned = true;
    }

    internal void End(ProcessScheduler scheduler)
    {
        DropVariables();
        if (root is null)
        {
            interrupts = null;
            scheduler.Free(entry);
        }
        else
        {
            root.Touch(scheduler);
            root.innermost = Caller == root ? null : Caller;
        }

        Complete(scheduler);
    }

    internal Interrupt TakeInterrupt(ProcessScheduler scheduler)
    {
        Touch(scheduler);
        Interrupt first = interrupts![0];
        interrupts = interrupts.Length > 1 ? interrupts[1..] : null;
        return first;
    }

    /// <summary>Takes back the interrupt with a cause, unless the process has been woken for it.</summary>
    internal void DropInterrupt(ProcessScheduler scheduler, object cause)
    {
        int at = interrupts is null ? -1 : Array.FindIndex(interrupts, interrupt => interrupt.Cause == cause);
        if (at > 0 || (at == 0 && !Innermost.IsInterrupted))
        {
            Touch(scheduler);
            interrupts = interrupts!.Length > 1 ? [.. interrupts[..at], .. interrupts[(at + 1)..]] : null;
        }
    }

    internal override void OnPartDone(ProcessScheduler scheduler, Waitable part)
    {
        Debug.Assert(part == Awaited, "A process waits for one thing at a time.");
        Touch(scheduler);
        Awaited = null;
        scheduler.MakeReady(this);
    }

    internal override string Describe(Func<object, string> nameOf) => $"the end of {this}";

    private protected abstract void MoveNext();

    private protected abstract void DropVariables();

    private protected sealed override void OnBegin(ProcessScheduler scheduler)
    {
        entry = scheduler.Keep(this);
        scheduler.MakeReady(this);
    }

    private void AddInterrupt(ProcessScheduler scheduler, Interrupt interrupt)
    {
        Touch(scheduler);
        interrupts = [.. interrupts ?? [], interrupt];
        if (Innermost.Awaited is not null)
        {
            Innermost.StopWaiting(scheduler);
        }
    }

    private void StopWaiting(ProcessScheduler scheduler)
    {
        Touch(scheduler);
        Waitable awaited = Awaited!;
        Awaited = null;
        IsInterrupted = true;
        scheduler.MakeReady(this);
        awaited.RemoveWaiter(scheduler, this);
    }
}

/// <summary>A <see cref="Process"/> that returns a value.</summary>
/// <typeparam name="T">The value.</typeparam>
[AsyncMethodBuilder(typeof(ProcessBuilder<>))]
public abstract class Process<T> : Process
{
    private T result = default!;

    private protected Process() { }

    /// <summary>What it returned, once it has ended. If it threw, this throws the same.</summary>
    public T Result
    {
        get
        {
            CheckDone();
            if (Error is { } thrown)
            {
                ExceptionDispatchInfo.Throw(ProcessScheduler.HandOver(thrown));
            }

            return ProcessScheduler.HandOver(result);
        }
    }

    /// <inheritdoc cref="Waitable.GetAwaiter"/>
    public new ProcessAwaiter<T> GetAwaiter() => new(this);

    internal void ReturnValue(T value)
    {
        result = value;
        Return(error: null);
    }
}
