using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

internal enum WaitState : byte
{
    /// <summary>It has not begun, or has been withdrawn.</summary>
    New,
    Pending,
    Done,
}

/// <summary>
/// Something that a process can await: a time, a request, another process. It does nothing until it is awaited or
/// spawned. When nothing awaits a time or a request any more, as after an interrupt, it is withdrawn.
/// </summary>
public abstract class Waitable : ISelfSaving
{
    // Checkpoints hold the names of the fields of all classes in this folder, so they must not change.
    private Waitable? firstWaiter;
    private StateList<Waitable>? laterWaiters;
    private bool isSpawned;

    [Hyperion.Ignore]
    private long mark;

    private protected Waitable(int line) => Line = line;

    /// <summary>Whether it has happened.</summary>
    public virtual bool IsDone => State == WaitState.Done;

    internal WaitState State { get; private protected set; }

    /// <summary>The line of the model's code that made it, or 0.</summary>
    internal int Line { get; private protected set; }

    /// <summary>Changes when it joins or leaves a <see cref="RequestLine{T}"/>.</summary>
    internal int Ticket { get; set; }

    /// <summary>What those who await it are to throw.</summary>
    internal virtual Exception? Error => null;

    internal bool HasWaiters => firstWaiter is not null;

    /// <summary>Whether the passing of time ends it, or it waits only for other processes that are alive.</summary>
    internal virtual bool EndsByItself => false;

    /// <summary>Waits until either has happened, as <see cref="Process.WaitAny"/> does.</summary>
    public static Waitable operator |(Waitable first, Waitable second) => new AnyOf([first, second]);

    /// <summary>Waits until both have happened, as <see cref="Process.WaitAll"/> does.</summary>
    public static Waitable operator &(Waitable first, Waitable second) => new AllOf([first, second]);

    /// <summary>Lets a process await it.</summary>
    public ProcessAwaiter GetAwaiter() => new(this);

    /// <summary>Waits for it, but no longer than a time. The result says whether it happened.</summary>
    public Waitable<bool> Within(Patience timeout) => new Limited(this, timeout);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal void Touch(ProcessScheduler scheduler) => scheduler.Touch(this, ref mark);

    /// <summary>Begins it, unless it has begun. Returns whether it is done.</summary>
    internal bool Begin(ProcessScheduler scheduler)
    {
        if (State == WaitState.New)
        {
            Touch(scheduler);
            State = WaitState.Pending;
            OnBegin(scheduler);
        }

        return State == WaitState.Done;
    }

    /// <summary>Begins it so that it goes on whether or not anything awaits it.</summary>
    internal void Detach(ProcessScheduler scheduler, int line)
    {
        Touch(scheduler);
        isSpawned = true;
        Line = Line == 0 ? line : Line;
        Begin(scheduler);
    }

    /// <summary>Ends it, and tells those who await it, in the order in which they began to.</summary>
    internal void Complete(ProcessScheduler scheduler)
    {
        Debug.Assert(State != WaitState.Done, "Nothing happens twice.");
        Touch(scheduler);
        State = WaitState.Done;
        while (firstWaiter is { } waiter)
        {
            DropFirstWaiter();
            waiter.OnPartDone(scheduler, this);
        }
    }

    internal void AddWaiter(ProcessScheduler scheduler, Waitable waiter)
    {
        Debug.Assert(State == WaitState.Pending, "Only what has begun and not ended is waited for.");
        Touch(scheduler);
        if (firstWaiter is null)
        {
            firstWaiter = waiter;
            return;
        }

        laterWaiters ??= new StateList<Waitable>();
        laterWaiters.Add(waiter);
    }

    /// <summary>Takes a waiter away, if it is one, and withdraws this if no other is left.</summary>
    internal void RemoveWaiter(ProcessScheduler scheduler, Waitable waiter)
    {
        Touch(scheduler);
        if (firstWaiter == waiter)
        {
            DropFirstWaiter();
        }
        else
        {
            laterWaiters?.Remove(waiter);
        }

        if (firstWaiter is null && State == WaitState.Pending && !isSpawned && this is not Process)
        {
            State = WaitState.New;
            OnWithdrawn(scheduler);
        }
    }

    /// <summary>Something that this one waits for has happened.</summary>
    internal virtual void OnPartDone(ProcessScheduler scheduler, Waitable part) => Complete(scheduler);

    /// <summary>
    /// It has happened, but as a part of a wait that was given up. No process will release what it holds.
    /// </summary>
    internal virtual void GiveBack(ProcessScheduler scheduler) { }

    /// <summary>What it waits for, in words.</summary>
    /// <param name="nameOf">Finds the name of the component's field that holds an object.</param>
    internal abstract string Describe(Func<object, string> nameOf);

    private protected abstract void OnBegin(ProcessScheduler scheduler);

    private protected virtual void OnWithdrawn(ProcessScheduler scheduler) { }

    /// <summary>Adds the line to a description.</summary>
    private protected string At(string what) => Line > 0 ? $"{what} (line {Line})" : what;

    private protected void CheckDone()
    {
        if (State != WaitState.Done)
        {
            throw new InvalidOperationException("There is no result yet. Await it, or ask IsDone first.");
        }
    }

    private void DropFirstWaiter() => firstWaiter = laterWaiters is { Count: > 0 } ? laterWaiters.RemoveAt(0) : null;
}

/// <summary>A <see cref="Waitable"/> whose await gives a value.</summary>
/// <typeparam name="T">The value.</typeparam>
public abstract class Waitable<T> : Waitable
{
    private protected Waitable(int line)
        : base(line) { }

    /// <summary>The value, once it has happened.</summary>
    public T Result
    {
        get
        {
            CheckDone();
            return ProcessScheduler.HandOver(Value);
        }
    }

    private protected abstract T Value { get; }

    /// <inheritdoc cref="Waitable.GetAwaiter"/>
    public new ProcessAwaiter<T> GetAwaiter() => new(this);
}
