using System.ComponentModel;
using System.Runtime.CompilerServices;
using Warpline.Processes;

namespace Warpline.CompilerServices;

/// <summary>Makes a <see cref="Process"/> of an async method. For the compiler only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public struct ProcessBuilder
{
    private Process process;

    /// <summary>The process.</summary>
    public readonly Process Task => process;

    /// <summary>A new builder.</summary>
    public static ProcessBuilder Create() => default;

    /// <summary>Moves the method's variables into a process, which does not run yet.</summary>
    public void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine
    {
        // This builder is a field of the machine, so it must have the process before the machine is copied.
        var frame = new Frame<TMachine>();
        process = frame;
        frame.Machine = machine;
    }

    /// <summary>Not used.</summary>
    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Performance",
        "CA1822",
        Justification = "The compiler needs it so."
    )]
    public readonly void SetStateMachine(IAsyncStateMachine machine) { }

    /// <summary>The method has returned.</summary>
    public readonly void SetResult() => process.Return(error: null);

    /// <summary>The method has thrown.</summary>
    public readonly void SetException(Exception error) => process.Return(error);

    /// <summary>The method waits.</summary>
    public readonly void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => process.Suspend(awaiter);

    /// <summary>The method waits.</summary>
    public readonly void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => process.Suspend(awaiter);

    private sealed class Frame<TMachine> : Process
        where TMachine : IAsyncStateMachine
    {
        public TMachine Machine = default!;

        private protected override Type MachineType => typeof(TMachine);

        private protected override void MoveNext() => Machine.MoveNext();

        private protected override void DropVariables() => Machine = default!;
    }
}

/// <summary>Makes a <see cref="Process{T}"/> of an async method. For the compiler only.</summary>
/// <typeparam name="T">Its result.</typeparam>
[EditorBrowsable(EditorBrowsableState.Never)]
public struct ProcessBuilder<T>
{
    private Process<T> process;

    /// <inheritdoc cref="ProcessBuilder.Task"/>
    public readonly Process<T> Task => process;

    /// <inheritdoc cref="ProcessBuilder.Create"/>
    [System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1000", Justification = "The compiler's pattern.")]
    public static ProcessBuilder<T> Create() => default;

    /// <inheritdoc cref="ProcessBuilder.Start"/>
    public void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine
    {
        var frame = new Frame<TMachine>();
        process = frame;
        frame.Machine = machine;
    }

    /// <inheritdoc cref="ProcessBuilder.SetStateMachine"/>
    public readonly void SetStateMachine(IAsyncStateMachine machine) { }

    /// <inheritdoc cref="ProcessBuilder.SetResult"/>
    public readonly void SetResult(T result) => process.ReturnValue(result);

    /// <inheritdoc cref="ProcessBuilder.SetException"/>
    public readonly void SetException(Exception error) => process.Return(error);

    /// <inheritdoc cref="ProcessBuilder.AwaitOnCompleted"/>
    public readonly void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => process.Suspend(awaiter);

    /// <inheritdoc cref="ProcessBuilder.AwaitOnCompleted"/>
    public readonly void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => process.Suspend(awaiter);

    private sealed class Frame<TMachine> : Process<T>
        where TMachine : IAsyncStateMachine
    {
        public TMachine Machine = default!;

        private protected override Type MachineType => typeof(TMachine);

        private protected override void MoveNext() => Machine.MoveNext();

        private protected override void DropVariables() => Machine = default!;
    }
}
