using System.ComponentModel;
using System.Runtime.CompilerServices;
using Warpline.Processes;

namespace Warpline.CompilerServices;

/// <summary>Tells this engine's awaiters from those of tasks.</summary>
internal interface IProcessAwaiter
{
    Waitable Awaited { get; }
}

/// <summary>An await in a process. For the compiler only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly struct ProcessAwaiter : INotifyCompletion, IProcessAwaiter
{
    private readonly Waitable awaited;

    internal ProcessAwaiter(Waitable awaited) => this.awaited = awaited;

    /// <summary>Begins the wait, and says whether it has ended already.</summary>
    public bool IsCompleted => ProcessScheduler.Current.BeginAwait(awaited);

    Waitable IProcessAwaiter.Awaited => awaited;

    /// <summary>Ends the wait.</summary>
    public void GetResult() => ProcessScheduler.Current.EndAwait(awaited);

    /// <summary>Only a method that is no process calls this, and its event then fails.</summary>
    public void OnCompleted(Action continuation) => ProcessScheduler.Current.OnForeignAwait();
}

/// <inheritdoc cref="ProcessAwaiter"/>
/// <typeparam name="T">Its result.</typeparam>
[EditorBrowsable(EditorBrowsableState.Never)]
public readonly struct ProcessAwaiter<T> : INotifyCompletion, IProcessAwaiter
{
    private readonly Waitable awaited;

    /// <summary>It must be a <see cref="Waitable{T}"/> or a <see cref="Process{T}"/>.</summary>
    internal ProcessAwaiter(Waitable awaited) => this.awaited = awaited;

    /// <inheritdoc cref="ProcessAwaiter.IsCompleted"/>
    public bool IsCompleted => ProcessScheduler.Current.BeginAwait(awaited);

    Waitable IProcessAwaiter.Awaited => awaited;

    /// <inheritdoc cref="ProcessAwaiter.GetResult"/>
    public T GetResult()
    {
        ProcessScheduler.Current.EndAwait(awaited);
        return awaited is Waitable<T> request ? request.Result : ((Process<T>)awaited).Result;
    }

    /// <inheritdoc cref="ProcessAwaiter.OnCompleted"/>
    public void OnCompleted(Action continuation) => ProcessScheduler.Current.OnForeignAwait();
}
