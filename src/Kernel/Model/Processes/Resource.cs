using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>
/// Units, such as tellers, that processes hold for a while. Requests are granted strictly in order: by priority, the
/// lower first, and then by arrival.
/// </summary>
public sealed class Resource : Facility
{
    private readonly RequestLine<Turn> line = new();

    /// <summary>The turns that are held, in the order of their grants. Only pre-emption needs them.</summary>
    private readonly StateList<Turn>? holders;
    private Shifts? shifts;
    private ShiftChange? nextChange;
    private int capacity;

    /// <summary>
    /// The time of the latest change of shift. With a resolution, its event may come a little before it.
    /// </summary>
    private double shiftBegan;

    /// <summary>
    /// A digest of the constructor's capacity or shifts, by which a fork knows that they have changed.
    /// </summary>
    private ulong design;

    /// <summary>A resource with a number of units.</summary>
    /// <param name="capacity">How many units it has.</param>
    /// <param name="preemptive">Whether a request takes the units of holders with a higher priority number.</param>
    public Resource(int capacity = 1, bool preemptive = false)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(capacity);
        this.capacity = capacity;
        design = (ulong)capacity;
        holders = preemptive ? new StateList<Turn>() : null;
    }

    /// <summary>A resource whose capacity follows a schedule. When that falls, the holders keep their turns.</summary>
    /// <param name="shifts">How many units it has at each time.</param>
    /// <param name="preemptive">Whether a request takes the units of holders with a higher priority number.</param>
    public Resource(Shifts shifts, bool preemptive = false)
        : this(shifts.At(0), preemptive)
    {
        this.shifts = shifts.IsConstant ? null : shifts;
        design = shifts.IsConstant ? design : shifts.Digest;
    }

    /// <summary>How many units it has now. Setting it ends any schedule, and takes no turn away.</summary>
    public int Capacity
    {
        get =>
            shifts is not null && ProcessScheduler.CurrentOrNull is { } running
                ? shifts.At(Math.Max(shiftBegan, running.Now))
                : capacity;
        set
        {
            ArgumentOutOfRangeException.ThrowIfNegative(value);
            ProcessScheduler scheduler = ProcessScheduler.Current;
            Touch(scheduler);
            shifts = null;
            capacity = value;
            Serve(scheduler);
        }
    }

    /// <summary>How many units are held.</summary>
    public int InUse { get; private set; }

    /// <inheritdoc/>
    public override int Waiting => line.Count;

    private protected override (double Used, double Capacity) Occupancy => (InUse, capacity);

    /// <summary>Waits for units. Dispose of the turn to release them, as with <c>using</c>.</summary>
    /// <param name="priority">Lower goes first.</param>
    /// <param name="timeout">How long it waits before it ends with <see cref="Turn.Granted"/> false.</param>
    /// <param name="units">How many units it needs at once.</param>
    /// <param name="preempt">Whether it may pre-empt others, if the resource allows that.</param>
    /// <param name="line">The compiler gives this, for messages.</param>
    public Turn Acquire(
        double priority = 0,
        Patience timeout = default,
        int units = 1,
        bool preempt = true,
        [CallerLineNumber] int line = 0
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(units);
        if (double.IsNaN(priority))
        {
            throw new ArgumentException("A priority cannot be NaN.", nameof(priority));
        }

        return new Turn(this, priority, timeout, units, preempt, line);
    }

    /// <summary>Takes units if they can be had with no wait, as a handler must. Returns null if not.</summary>
    public Turn? TryAcquire(double priority = 0, int units = 1)
    {
        Turn turn = Acquire(priority, timeout: 0, units, line: 0);
        turn.Begin(ProcessScheduler.Current);
        return turn.Granted ? turn : null;
    }

    internal bool HasDesignOf(Resource other) => design == other.design;

    /// <summary>In a fork, takes the capacity that the new parameters give, with an event at the fork's time.</summary>
    internal void Redesign(ProcessScheduler scheduler, Resource fresh)
    {
        design = fresh.design;
        shifts = fresh.shifts;
        capacity = fresh.capacity;
        nextChange?.RemoveWaiter(scheduler, nextChange);
        nextChange = new ShiftChange(this, scheduler.Now);
        nextChange.Begin(scheduler);
    }

    internal void Request(ProcessScheduler scheduler, Turn turn)
    {
        if (shifts is null && line.Count == 0 && turn.Units <= capacity - InUse)
        {
            Grant(scheduler, turn);
            RecordLevels(scheduler);
            return;
        }

        line.Join(scheduler, turn, turn.Priority);
        Serve(scheduler);
    }

    internal void Withdraw(ProcessScheduler scheduler, Turn turn)
    {
        line.Leave(scheduler, turn);
        Serve(scheduler);
    }

    internal void Release(ProcessScheduler scheduler, Turn turn)
    {
        TakeBack(scheduler, turn);
        Serve(scheduler);
    }

    private void Serve(ProcessScheduler scheduler)
    {
        if (shifts is not null)
        {
            Touch(scheduler);
            capacity = shifts.At(Math.Max(shiftBegan, scheduler.Now));
        }

        while (line.First is { } first && (first.Units <= capacity - InUse || CanPreempt(first)))
        {
            line.Leave(scheduler, first);
            List<Turn>? losers = null;
            while (first.Units > capacity - InUse)
            {
                losers ??= [];
                losers.Add(LeastUrgentHolder());
                TakeBack(scheduler, losers[^1]);
            }

            // An interrupt may withdraw other requests and so come back here. The units must be taken by then.
            Take(scheduler, first);
            foreach (Turn loser in losers ?? Enumerable.Empty<Turn>())
            {
                loser.OnPreempted(scheduler, first);
            }

            first.OnGranted(scheduler);
        }

        if (shifts is not null || nextChange is not null)
        {
            FollowShifts(scheduler);
        }

        RecordLevels(scheduler);
    }

    private void Grant(ProcessScheduler scheduler, Turn turn)
    {
        Take(scheduler, turn);
        turn.OnGranted(scheduler);
    }

    private void Take(ProcessScheduler scheduler, Turn turn)
    {
        Touch(scheduler);
        InUse += turn.Units;
        holders?.Add(turn);
        turn.Hold(scheduler);
        RecordWait(scheduler, turn.RequestedAt);
    }

    private void TakeBack(ProcessScheduler scheduler, Turn turn)
    {
        Debug.Assert(InUse >= turn.Units, "Only units that are held come back.");
        Touch(scheduler);
        InUse -= turn.Units;
        holders?.Remove(turn);
    }

    private bool CanPreempt(Turn turn)
    {
        if (holders is null || !turn.Preempts)
        {
            return false;
        }

        long units = capacity - InUse;
        foreach (Turn holder in holders)
        {
            units += holder.Priority > turn.Priority ? holder.Units : 0;
        }

        return units >= turn.Units;
    }

    /// <summary>Of equals, the one that was granted last.</summary>
    private Turn LeastUrgentHolder() =>
        holders!.Aggregate((least, next) => next.Priority >= least.Priority ? next : least);

    /// <summary>A change of shift is an event only while it matters, so that an idle resource lets a run end.</summary>
    private void FollowShifts(ProcessScheduler scheduler)
    {
        bool matters = shifts is not null && (InUse > 0 || line.First?.Units <= shifts.Most);
        if (matters && nextChange is null)
        {
            nextChange = new ShiftChange(this, shifts!.NextChange(Math.Max(shiftBegan, scheduler.Now)));
            nextChange.Begin(scheduler);
        }
        else if (!matters && nextChange is not null)
        {
            nextChange.RemoveWaiter(scheduler, nextChange);
            nextChange = null;
        }
    }

    private sealed class ShiftChange(Resource resource, double time) : Waitable(line: 0)
    {
        private readonly Alarm alarm = new(time, priority: -100);
        private readonly double time = time;

        internal override void OnPartDone(ProcessScheduler scheduler, Waitable part)
        {
            resource.Touch(scheduler);
            resource.nextChange = null;
            resource.shiftBegan = time;
            resource.Serve(scheduler);
        }

        internal override string Describe(Func<object, string> nameOf) => alarm.Describe(nameOf);

        private protected override void OnBegin(ProcessScheduler scheduler)
        {
            alarm.Begin(scheduler);
            alarm.AddWaiter(scheduler, this);
        }

        private protected override void OnWithdrawn(ProcessScheduler scheduler) => alarm.RemoveWaiter(scheduler, this);
    }
}
