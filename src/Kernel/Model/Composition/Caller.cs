using System.Runtime.CompilerServices;
using Warpline.Composition;

namespace Warpline;

/// <summary>
/// What a link between a <see cref="Caller{TArgument, TResult}"/> and an inport that returns a value carries.
/// </summary>
/// <typeparam name="TArgument">What the inport takes.</typeparam>
/// <typeparam name="TResult">What it returns.</typeparam>
/// <param name="Argument">The way there.</param>
/// <param name="Result">The way back.</param>
public readonly record struct Call<TArgument, TResult>(TArgument Argument, TResult Result);

/// <summary>
/// An outport that calls the inports of Type I components, which have no timers, and returns when they have run.
/// Components joined by calls stay on one LP and roll back together.
/// </summary>
/// <typeparam name="T">
/// The argument. Like a message, it is a value: the inport gets a copy of what can change.
/// </typeparam>
public readonly ref struct Caller<T>
{
    private readonly Component owner;
    private readonly int port;

    internal Caller(Component owner, int port)
    {
        this.owner = owner;
        this.port = port;
    }

    /// <summary>Runs every connected inport's handler, in the order of connection.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Call(T argument) => CallGroup.Call(owner, port, argument, ref Unsafe.NullRef<byte>());
}

/// <summary>An outport that calls one inport of a Type I component, and gets its answer.</summary>
/// <typeparam name="TArgument">What the inport takes. It gets a copy of what can change.</typeparam>
/// <typeparam name="TResult">What it returns. The caller gets a copy of what can change.</typeparam>
public readonly ref struct Caller<TArgument, TResult>
{
    private readonly Component owner;
    private readonly int port;

    internal Caller(Component owner, int port)
    {
        this.owner = owner;
        this.port = port;
    }

    /// <summary>Runs the inport's handler. An optional port that is not connected gives the default value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TResult Call(TArgument argument)
    {
        TResult result = default!;
        CallGroup.Call(owner, port, argument, ref Unsafe.As<TResult, byte>(ref result));
        if (RuntimeHelpers.IsReferenceOrContainsReferences<TResult>() && owner.Group.CopiesCalls)
        {
            result = owner.Context.CopyOf(result);
        }

        return owner.Group.HasClock ? Unsafe.As<AutonomousComponent>(owner).Remember(result) : result;
    }
}
