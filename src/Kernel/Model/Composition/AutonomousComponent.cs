using System.Collections.Immutable;
using System.ComponentModel;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Warpline.CompilerServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Format1;
using Warpline.State;
using Warpline.Types;

namespace Warpline;

/// <summary>
/// A Type III component: it wraps a simulator that has a clock and an event loop of its own. It is never rolled back
/// and its fields are never copied, so they may be of any type. A checkpoint keeps the messages that it has had, and
/// a recovery gives them to a new instance again, so the simulator must repeat itself exactly.
/// </summary>
public abstract class AutonomousComponent : Component
{
    /// <summary>What generated code numbers a derived class's members after.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    [System.Diagnostics.CodeAnalysis.SuppressMessage(
        "Naming",
        "CA1707",
        Justification = "The source generator's names."
    )]
    protected const int __Handlers = 1,
        __Outports = 0,
        __Statistics = 0,
        __Outputs = 0;

    /// <summary>The simulator's own events run before any message of the same time.</summary>
    private const int ClockPriority = -100;
    private const int SaveEvery = 1024;

    // The names and types of these fields are in the signature of every checkpoint, so they must not change.
    private readonly Fifo<Event> inputs = new();

    /// <summary>Boxed payloads and the results of calls, in the order they came.</summary>
    private readonly Fifo<byte> values = new();
    private ImmutableArray<byte> saved = [];
    private bool isSaved;
    private uint savedOrdinal;
    private double savedTime;
    private TimerState<Signal> wake;
    private double clock;
    private long steps;

    /// <summary>The derived class's timers, as they were when <see cref="saved"/> was taken.</summary>
    [SinceFormat2]
    private ImmutableArray<byte> savedTimers = [];

    /// <summary>How many of the steps this instance has taken.</summary>
    [Hyperion.Ignore]
    private long taken;

    [Hyperion.Ignore]
    private int replayed;

    /// <summary>The time of the simulator's next event, or infinity if it has none.</summary>
    protected abstract double NextEventTime { get; }

    private TimerHandle Wake => Glue.PlainTimer(this, ref wake, 0, ClockPriority);

    internal static void Declare(Declarations declare) => declare.Timer("Clock", typeof(Signal), indexed: false);

    /// <summary>
    /// The fields that the source generator added to a derived class. The simulator knows nothing of them.
    /// </summary>
    internal static IEnumerable<FieldInfo> GeneratedFields(Type type) =>
        Shape.FieldsOf(type).Where(StateLayout.IsGenerated);

    /// <summary>Keeps a call's result, or in a replay gives the one that was kept.</summary>
    internal T Remember<T>(T result)
    {
        bool plain = !RuntimeHelpers.IsReferenceOrContainsReferences<T>();
        if (Context.Mode == HandlerMode.Muted)
        {
            return plain ? Unsafe.ReadUnaligned<T>(ref Recall()[0]) : (T)Context.Model.ReadStored(Recall())[0]!;
        }

        Keep(
            plain
                ? MemoryMarshal.CreateReadOnlySpan(ref Unsafe.As<T, byte>(ref result), Unsafe.SizeOf<T>())
                : Context.Model.Codec.Write([result])
        );
        return result;
    }

    internal sealed override void InvokeStart()
    {
        steps = 1;
        taken = 1;
        Start();
        Finish();
    }

    /// <summary>
    /// Runs the simulator's events up to and including a time, which is <see cref="Component.Now"/>, and sets its clock
    /// to it. The engine calls this at each <see cref="NextEventTime"/>, and before each message. It may send and
    /// record.
    /// </summary>
    protected abstract void AdvanceTo(double time);

    /// <summary>
    /// All of the simulator's state, if it can give it. The messages before it need then not be kept, and a recovery
    /// calls <see cref="Restore"/> instead of <see cref="Component.Start"/>. The default is null.
    /// </summary>
    protected virtual byte[]? Save() => null;

    /// <summary>Puts a new instance in the state that <see cref="Save"/> gave.</summary>
    protected virtual void Restore(ReadOnlySpan<byte> state) =>
        throw new RuleException($"{GetType().Name} overrides Save, so it must override Restore too.");

    /// <summary>Calls the handler of an inport. The source generator overrides this.</summary>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected virtual void DispatchInput(Delivery delivery) => base.Dispatch(delivery);

    /// <inheritdoc/>
    [EditorBrowsable(EditorBrowsableState.Never)]
    protected sealed override void Dispatch(Delivery delivery)
    {
        if (taken != steps)
        {
            Replay();

            // A timer's value is in the state, which only the replay has rebuilt.
            Context.OpenPayload();
        }

        steps++;
        taken = steps;
        if (delivery.Handler == 0)
        {
            wake = default;
        }
        else
        {
            KeepInput();
        }

        Step();
        Finish();
        if (steps % SaveEvery == 0)
        {
            TrySave();
        }
    }

    private void KeepInput()
    {
        if (Context.Current.IsBoxed)
        {
            Keep(Context.Model.Codec.Write([Context.SentBox]));
        }

        inputs.Add(Context.Current.ForStorage());
    }

    /// <summary>Replaces the inputs so far with the simulator's state, if it gives that.</summary>
    private void TrySave()
    {
        if (Save() is not { } state)
        {
            return;
        }

        try
        {
            object?[] timers = [.. GeneratedFields(GetType()).Select(field => field.GetValue(this))];
            savedTimers = timers.Length == 0 ? [] : [.. Context.Model.Codec.Write(timers)];
        }
        catch (UnsaveableException)
        {
            // A timer's value refers to the simulator's own objects. Only the inputs can rebuild it.
            return;
        }

        saved = [.. state];
        isSaved = true;
        savedTime = Now;
        savedOrdinal = Ordinal;
        inputs.Clear();
        values.Clear();
    }

    private void RestoreSaved()
    {
        Restore(saved.AsSpan());
        if (savedTimers.IsEmpty)
        {
            return;
        }

        foreach (
            (FieldInfo field, object? value) in GeneratedFields(GetType())
                .Zip(Context.Model.ReadStored(savedTimers.AsSpan()))
        )
        {
            field.SetValue(this, value);
        }
    }

    private void Step()
    {
        AdvanceTo(Now);
        if (Context.Current.Port != 0)
        {
            DispatchInput(new Delivery(Context));
        }
    }

    /// <summary>Runs what is due at once, and returns when the next event is.</summary>
    private double CatchUp()
    {
        if (NextEventTime <= Now)
        {
            AdvanceTo(Now);
        }

        double next = NextEventTime;
        return next > Now
            ? next
            : throw new RuleException(
                $"NextEventTime is {next} after AdvanceTo({Now}). "
                    + $"AdvanceTo must run every event up to and including its time."
            );
    }

    private void Finish()
    {
        double next = CatchUp();
        clock = Now;
        if (double.IsPositiveInfinity(next))
        {
            Wake.Cancel();
        }
        else if (next != Wake.Due)
        {
            Wake.SetAt(next);
        }
    }

    /// <summary>
    /// Brings a new instance to where the checkpoint was taken. What it sends on the way has been sent already.
    /// </summary>
    private void Replay()
    {
        if (taken != 0)
        {
            throw new RuleException($"{Name} has a clock of its own, so it cannot be rolled back.");
        }

        uint ordinal = Ordinal;
        double time = savedTime;
        Ordinal = savedOrdinal;
        double next = 0;
        Again(
            new Event
            {
                Time = time,
                Sender = Id,
                Target = Id,
            },
            isSaved ? RestoreSaved : Start
        );
        foreach (Event input in inputs)
        {
            RunClock(input.Time);
            Again(input, Step);
        }

        RunClock(clock);
        Ordinal = ordinal;
        if (next != wake.Due && (wake.Rank != 0 || double.IsFinite(next)))
        {
            throw new RuleException(
                $"{Name} did not repeat itself after a recovery: its next event is at {next}, not "
                    + $"{Wake.Due}. Seed its simulator, and keep the wall clock out of it."
            );
        }

        void RunClock(double until)
        {
            while (next <= until)
            {
                Again(
                    Context.Timer(
                        this,
                        0,
                        0,
                        new Stamp(next, HandlerContext.RankOf(ClockPriority)),
                        default,
                        null,
                        EventFlags.None
                    ),
                    Step
                );
            }
        }

        void Again(Event e, Action handle)
        {
            if (e.Time > time)
            {
                time = e.Time;
                Ordinal = 0;
            }

            object? box = e.IsBoxed ? Context.Model.ReadStored(Recall())[0] : null;
            using HandlerContext.MutedScope muted = Context.Mute(e, box);
            handle();
            next = CatchUp();
        }
    }

    private void Keep(ReadOnlySpan<byte> bytes)
    {
        foreach (byte part in BitConverter.GetBytes(bytes.Length))
        {
            values.Add(part);
        }

        foreach (byte part in bytes)
        {
            values.Add(part);
        }
    }

    private byte[] Recall() => Next(BitConverter.ToInt32(Next(sizeof(int))));

    private byte[] Next(int count)
    {
        byte[] bytes = new byte[count];
        for (int i = 0; i < count; i++)
        {
            bytes[i] = values[replayed++];
        }

        return bytes;
    }
}
