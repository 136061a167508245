using System.Runtime.CompilerServices;
using Warpline.CompilerServices;
using Warpline.Events;

namespace Warpline;

/// <summary>Sets and cancels a timer that carries a value. A timer has at most one firing pending.</summary>
/// <typeparam name="T">The value. It is a part of the component's state, so it is not copied.</typeparam>
public readonly ref struct TimerHandle<T>
{
    private readonly Component owner;
    private readonly ref TimerState<T> single;
    private readonly Map<int, TimerState<T>>? indexed;
    private readonly int index;
    private readonly int handler;
    private readonly int priority;

    internal TimerHandle(
        Component owner,
        ref TimerState<T> single,
        Map<int, TimerState<T>>? indexed,
        int index,
        int handler,
        int priority
    )
    {
        this.owner = owner;
        this.single = ref single;
        this.indexed = indexed;
        this.index = index;
        this.handler = handler;
        this.priority = priority;
    }

    /// <summary>Whether a firing is pending. False inside the timer's own handler, until it is set again.</summary>
    public bool IsSet => State.Rank != 0;

    /// <summary>When it will fire, or infinity if it is not set.</summary>
    public double Due => State is { Rank: not 0 } state ? state.Due : double.PositiveInfinity;

    private TimerState<T> State => indexed is null ? single : indexed.GetValueOrDefault(index);

    /// <summary>Makes the timer fire after a delay, instead of when it was due.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(double delay, T value) => Arm(owner.Context.Arrival(delay, priority), value);

    /// <summary>Makes the timer fire at an exact time, instead of when it was due.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetAt(double time, T value) => Arm(owner.Context.ArrivalAt(time, priority), value);

    /// <summary>Stops the timer. Returns whether it was set.</summary>
    public bool Cancel()
    {
        TimerState<T> state = State;
        if (state.Rank == 0)
        {
            return false;
        }

        Post(state, EventFlags.Anti);
        if (indexed is null)
        {
            single = default;
        }
        else
        {
            indexed.Remove(index);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Arm(Stamp due, T value)
    {
        if (IsSet)
        {
            if (IsSetTo(due, value))
            {
                return;
            }

            Cancel();
        }

        var state = new TimerState<T>
        {
            Due = due.Time,
            Rank = due.Rank,
            Value = value,
        };
        Post(state, EventFlags.None);
        if (indexed is null)
        {
            single = state;
        }
        else
        {
            indexed[index] = state;
        }
    }

    /// <summary>Whether the pending firing is the very event that setting the timer again would make.</summary>
    private bool IsSetTo(Stamp due, T value)
    {
        TimerState<T> state = State;
        if (!Payload.IsInline<T>() || state.Due != due.Time || state.Rank != due.Rank)
        {
            return false;
        }

        Payload old = Payload.Of(state.Value);
        Payload wanted = Payload.Of(value);
        return (old.A, old.B, old.C) == (wanted.A, wanted.B, wanted.C);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Post(TimerState<T> state, EventFlags flags)
    {
        Payload packed = owner.Context.PackTimer(state.Value, out object? box);
        owner.Context.PostTimer(owner, handler, index, new Stamp(state.Due, state.Rank), packed, box, flags);
    }
}

/// <summary>Sets and cancels a timer. A timer has at most one firing pending.</summary>
public readonly ref struct TimerHandle
{
    private readonly TimerHandle<Signal> timer;

    internal TimerHandle(TimerHandle<Signal> timer) => this.timer = timer;

    /// <inheritdoc cref="TimerHandle{T}.IsSet"/>
    public bool IsSet => timer.IsSet;

    /// <inheritdoc cref="TimerHandle{T}.Due"/>
    public double Due => timer.Due;

    /// <inheritdoc cref="TimerHandle{T}.Set"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(double delay) => timer.Set(delay, default);

    /// <inheritdoc cref="TimerHandle{T}.SetAt"/>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetAt(double time) => timer.SetAt(time, default);

    /// <inheritdoc cref="TimerHandle{T}.Cancel"/>
    public bool Cancel() => timer.Cancel();
}

/// <summary>One timer for each <c>int</c>, each carrying a value. Only those that are set take memory.</summary>
/// <typeparam name="T">The value.</typeparam>
public readonly ref struct TimerArray<T>
{
    private readonly Component owner;
    private readonly Map<int, TimerState<T>> states;
    private readonly int handler;
    private readonly int priority;

    internal TimerArray(Component owner, Map<int, TimerState<T>> states, int handler, int priority)
    {
        this.owner = owner;
        this.states = states;
        this.handler = handler;
        this.priority = priority;
    }

    /// <summary>How many are set.</summary>
    public int Count => states.Count;

    /// <summary>One of the timers.</summary>
    public TimerHandle<T> this[int index] =>
        new(owner, ref Unsafe.NullRef<TimerState<T>>(), states, index, handler, priority);
}

/// <summary>One timer for each <c>int</c>. Only those that are set take memory.</summary>
public readonly ref struct TimerArray
{
    private readonly TimerArray<Signal> timers;

    internal TimerArray(TimerArray<Signal> timers) => this.timers = timers;

    /// <summary>How many are set.</summary>
    public int Count => timers.Count;

    /// <summary>One of the timers.</summary>
    public TimerHandle this[int index] => new(timers[index]);
}
