using System.ComponentModel;
using Warpline.Components;
using Warpline.Events;

namespace Warpline.CompilerServices;

/// <summary>A timer's pending firing, kept in its component so that it rolls back. For generated code only.</summary>
/// <typeparam name="T">The value that it carries.</typeparam>
[EditorBrowsable(EditorBrowsableState.Never)]
public struct TimerState<T>
{
    internal double Due;

    /// <summary>0 when the timer is not set.</summary>
    internal uint Rank;

    internal T Value;
}

/// <summary>Makes the handles behind a component's generated members. For generated code only.</summary>
[EditorBrowsable(EditorBrowsableState.Never)]
public static class Glue
{
    /// <summary>An outport.</summary>
    public static Outport<T> Outport<T>(Component owner, int port) => new(Running(owner), port, PortInfo.Whole);

    /// <summary>An array of outports.</summary>
    public static OutportArray<T> OutportArray<T>(Component owner, int port) => new(Running(owner), port);

    /// <summary>A timer with a value.</summary>
    public static TimerHandle<T> Timer<T>(Component owner, ref TimerState<T> state, int handler, int priority) =>
        new(Running(owner), ref state, null, 0, handler, priority);

    /// <summary>A timer with no value.</summary>
    public static TimerHandle PlainTimer(Component owner, ref TimerState<Signal> state, int handler, int priority) =>
        new(Timer(owner, ref state, handler, priority));

    /// <summary>Indexed timers with values.</summary>
    public static TimerArray<T> Timer<T>(Component owner, Map<int, TimerState<T>> states, int handler, int priority) =>
        new(Running(owner), states, handler, priority);

    /// <summary>Indexed timers with no values.</summary>
    public static TimerArray PlainTimer(
        Component owner,
        Map<int, TimerState<Signal>> states,
        int handler,
        int priority
    ) => new(Timer(owner, states, handler, priority));

    /// <summary>Lists a timer if it is set.</summary>
    public static void List<T>(Component owner, in TimerState<T> state, int handler) => List(owner, state, handler, 0);

    /// <summary>Lists the indexed timers that are set.</summary>
    public static void List<T>(Component owner, Map<int, TimerState<T>> states, int handler)
    {
        foreach ((int index, TimerState<T> state) in states)
        {
            List(owner, state, handler, index);
        }
    }

    /// <summary>A counter.</summary>
    public static Counter Counter(Component owner, int statistic) => new(Running(owner), statistic);

    /// <summary>A tally.</summary>
    public static Tally Tally(Component owner, int statistic) => new(Running(owner), statistic);

    /// <summary>A level.</summary>
    public static Level Level(Component owner, int statistic) => new(Running(owner), statistic);

    /// <summary>An output file.</summary>
    public static Output<T> Output<T>(Component owner, int output)
        where T : notnull => new(Running(owner), output);

    /// <summary>Runs a handler once more at the end of this instant, after every priority.</summary>
    public static void Settle(Component owner, ref bool pending, int handler)
    {
        if (pending)
        {
            return;
        }

        pending = true;
        ref Event cause = ref owner.Context.Current;
        owner.Context.PostTimer(
            owner,
            handler,
            0,
            new Stamp(cause.Time, cause.Rank | Stamp.LastPriority),
            default,
            null,
            EventFlags.None
        );
    }

    /// <summary>Takes the messages that an inport has gathered in this instant.</summary>
    public static T[] Drain<T>(Fifo<T> gathered)
    {
        T[] set = [.. gathered];
        gathered.Clear();
        return set;
    }

    /// <summary>
    /// The component, if it is in a run. The test takes the place of one that .NET would make anyway.
    /// </summary>
    [System.Runtime.CompilerServices.MethodImpl(System.Runtime.CompilerServices.MethodImplOptions.AggressiveInlining)]
    internal static Component Running(Component owner)
    {
        if (owner.Context is null)
        {
            Component.ThrowNotRunning();
        }

        return owner;
    }

    private static void List<T>(Component owner, in TimerState<T> state, int handler, int index)
    {
        if (state.Rank == 0)
        {
            return;
        }

        Payload packed = owner.Context.PackTimer(state.Value, out object? box);
        Event timer = owner.Context.Timer(
            owner,
            handler,
            index,
            new Stamp(state.Due, state.Rank),
            packed,
            box,
            EventFlags.None
        );
        owner.Context.PendingTimers.Add((timer, box));
    }
}
