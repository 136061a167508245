using System.ComponentModel;
using System.Reflection;
using System.Runtime.CompilerServices;
using Warpline.Events;
using Warpline.Processes;
using Warpline.State;
using Warpline.Types;

namespace Warpline.CompilerServices;

/// <summary>
/// Runs one component's processes. It is a part of that component's state. For generated code only.
/// </summary>
/// <remarks>
/// Each wait for a time is an event. All else happens within an event: after its handler, the processes that have
/// become ready run one by one, in that order.
/// </remarks>
[EditorBrowsable(EditorBrowsableState.Never)]
public sealed partial class ProcessScheduler : ISelfSaving
{
    /// <summary>About the <see cref="GraphSaver.Cost"/> of a process with its request, in a whole copy.</summary>
    private const int CostOfProcess = 1024;

    /// <summary>A copy of a process that costs less than this is never worth avoiding.</summary>
    private const int MostCostIgnored = 8192;

    [ThreadStatic]
    private static ProcessScheduler? current;

    /// <summary>The spawned processes that have not ended, and the alarms that are set.</summary>
    private readonly StateList<Entry> entries = new();
    private readonly Fifo<Process> ready = new();
    private readonly StateList<Condition> conditions = new();
    private int firstFreeEntry = -1;

    /// <summary>Numbers the alarms, which orders those of one instant.</summary>
    private int alarmsSet;

    // These hold only while an event runs.
    [Hyperion.Ignore]
    private Component owner = null!;

    [Hyperion.Ignore]
    private bool isRecording;

    [Hyperion.Ignore]
    private long mark;

    /// <summary>The scheduler of the component whose event this thread is running.</summary>
    internal static ProcessScheduler Current => current ?? throw NotRunning();

    internal static ProcessScheduler? CurrentOrNull => current;

    internal Component Owner => owner;

    internal double Now => owner.Context.Current.Time;

    /// <summary>The spawned processes that have not ended.</summary>
    internal IEnumerable<Process> Live => entries.Select(entry => entry.Item).OfType<Process>();

    /// <summary>Lets a component's handler use processes, until the scope is disposed of.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Scope Enter(Component component) => new(component);

    /// <summary>Handles the event of an alarm.</summary>
    public static void Ring(Delivery delivery)
    {
        ProcessScheduler scheduler = Current;
        int entry = delivery.Read<int>();
        var alarm = (Alarm)scheduler.entries[entry].Item!;
        System.Diagnostics.Debug.Assert(
            alarm.Number == delivery.Index,
            "The event of an alarm that was withdrawn never runs."
        );
        scheduler.Free(entry);
        alarm.Complete(scheduler);
    }

    /// <summary>Puts a message into the store that is its inport. If that is full, it waits for room.</summary>
    public static void Deliver<T>(Store<T> store, T message)
    {
        if (!store.TryAdd(message))
        {
            Process.Spawn(store.Put(message));
        }
    }

    /// <summary>Gives a reply to the process that waits for it.</summary>
    public static void Deliver<T>(Replies<T> replies, Reply<T> message) => replies.Receive(Current, message);

    internal static ProcessScheduler Of(Component component) =>
        Unsafe.As<ProcessScheduler>(Shape.ReferenceAt(component, component.Group.SchedulerOffset)!);

    /// <summary>Runs a component's <c>Start</c>, and then the processes that it has spawned.</summary>
    internal static void Start(Component component)
    {
        using Scope scope = Enter(component);
        foreach ((FieldInfo field, int firstStatistic) in component.Group.Declared.Facilities)
        {
            var facility = (Facility?)field.GetValue(component)
                ?? throw new RuleException($"The statistic {Shape.NameOf(field)} is null. Make it in the constructor.");
            facility.RecordAs(Current, firstStatistic);
        }

        component.InvokeStart();
        scope.RunProcesses();
    }

    /// <summary>Saves an object that is about to change, unless this event has done so or cannot be undone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal void Touch(ISelfSaving part, ref long partsMark)
    {
        if (isRecording && partsMark != owner.Context.LateCopies.Mark)
        {
            partsMark = owner.Context.LateCopies.Mark;
            Save(part);
        }
    }

    /// <summary>Saves a value that the model's code is about to get, and could not reach before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static T HandOver<T>(T value)
    {
        if (RuntimeHelpers.IsReferenceOrContainsReferences<T>() && current is { isRecording: true } scheduler)
        {
            if (value is not (null or ISelfSaving))
            {
                scheduler.Save(value);
            }
        }

        return value;
    }

    /// <summary>Keeps a process or an alarm in the table, and returns its place.</summary>
    internal int Keep(Waitable item)
    {
        Touch(this, ref mark);
        int entry = firstFreeEntry;
        if (entry < 0)
        {
            entries.Add(new Entry(item, NextFree: -1));
            return entries.Count - 1;
        }

        firstFreeEntry = entries[entry].NextFree;
        entries[entry] = new Entry(item, NextFree: -1);
        return entry;
    }

    internal void Free(int entry)
    {
        Touch(this, ref mark);
        entries[entry] = new Entry(null, firstFreeEntry);
        firstFreeEntry = entry;
    }

    internal int NextAlarmNumber()
    {
        Touch(this, ref mark);
        return unchecked(alarmsSet++);
    }

    /// <summary>Schedules an alarm's event, or with <see cref="EventFlags.Anti"/> cancels it.</summary>
    internal void Post(int number, int entry, Stamp due, EventFlags flags) =>
        owner.Context.PostTimer(
            owner,
            owner.Group.Declared.ProcessHandler,
            number,
            due,
            Payload.Of(entry),
            box: null,
            flags
        );

    internal void MakeReady(Process process) => ready.Add(process);

    internal void Watch(Condition condition) => conditions.Add(condition);

    internal void Unwatch(Condition condition) => conditions.Remove(condition);

    private static InvalidOperationException NotRunning() =>
        new(
            "Processes and resources work only while a component's event runs, and not in a constructor. "
                + "The component's own class must call Spawn, or have a process or a resource as a member."
        );

    private void Save(object part)
    {
        LateCopies copies = owner.Context.LateCopies;
        long cost = copies.Save(part, owner, owner.Group.Layout);
        if (cost > MostCostIgnored && cost > (long)entries.Count * CostOfProcess)
        {
            copies.Costly.Add(owner);
        }
    }

    // The hot methods make no messages themselves, since they would clear the space for one at every call.
    private RuleException EndlessChain() =>
        new(
            $"Processes, {ready.Peek()} among them, have resumed each other "
                + $"{owner.Context.Model.MaxZeroDelayChain} times with no time passing. "
                + $"Let one of them wait, or raise the model's MaxZeroDelayChain if the chain does end."
        );

    private void RunProcesses()
    {
        // Every process may make the next one ready, so only a longer chain than that is taken for a loop.
        long roundsLeft = (long)owner.Context.Model.MaxZeroDelayChain + entries.Count;
        CheckAwaits();
        while (ready.Count > 0 || (conditions.Count > 0 && CompleteFirstCondition()))
        {
            roundsLeft--;
            if (roundsLeft < 0 && ready.Count > 0)
            {
                throw EndlessChain();
            }

            for (int left = ready.Count; left > 0; left--)
            {
                Resume(ready.Take());
            }
        }
    }

    /// <summary>Only one at a time, since its process may make the others false again.</summary>
    private bool CompleteFirstCondition()
    {
        for (int i = 0; i < conditions.Count; i++)
        {
            if (conditions[i].Holds)
            {
                conditions.RemoveAt(i).Complete(this);
                return true;
            }
        }

        return false;
    }

    /// <summary>The time in which a component's handler runs.</summary>
    public readonly ref struct Scope
    {
        private readonly ProcessScheduler? outer;

        /// <summary>Null if a derived class's scope is open already.</summary>
        private readonly ProcessScheduler? entered;

        internal Scope(Component component)
        {
            outer = current;
            ProcessScheduler scheduler = Of(component);
            if (scheduler == outer)
            {
                return;
            }

            entered = scheduler;
            current = scheduler;
            scheduler.owner = component;
            scheduler.isRecording = component.Context.Log.IsRecordingUnbound;

            // An event that failed has left these as they were.
            scheduler.Running = null;
            scheduler.raising = null;
            scheduler.hasForeignAwait = false;
        }

        /// <summary>Runs the processes that the handler has made ready.</summary>
        public void RunProcesses() => entered?.RunProcesses();

        /// <summary>Ends the scope.</summary>
        public void Dispose() => current = outer;
    }

    private readonly record struct Entry(Waitable? Item, int NextFree);
}
