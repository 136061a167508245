using Warpline.CompilerServices;

namespace Warpline.Processes;

/// <summary>
/// A request for units of a <see cref="Resource"/>, and then the hold on them. Awaiting it gives itself.
/// </summary>
public sealed class Turn : Waitable<Turn>, IDisposable
{
    private readonly Resource resource;
    private readonly Patience timeout;
    private Alarm? alarm;

    internal Turn(Resource resource, double priority, Patience timeout, int units, bool preempts, int line)
        : base(line)
    {
        this.resource = resource;
        this.timeout = timeout;
        Priority = priority;
        Units = units;
        Preempts = preempts;
    }

    /// <summary>Lower goes first.</summary>
    public double Priority { get; }

    /// <summary>How many units it is for.</summary>
    public int Units { get; }

    /// <summary>The process that asked for it, which a pre-emption interrupts; null if a handler did.</summary>
    public Process? Holder { get; private set; }

    /// <summary>Whether it got its units. It stays true after their release.</summary>
    public bool Granted => !double.IsNaN(GrantedAt);

    /// <summary>Whether it has its units now.</summary>
    public bool IsHeld { get; private set; }

    /// <summary>When it joined the line.</summary>
    public double RequestedAt { get; private set; }

    /// <summary>When it got its units, or NaN.</summary>
    public double GrantedAt { get; private set; } = double.NaN;

    /// <summary>How long it waited for its units, or NaN if it has not got them.</summary>
    public double Waited => GrantedAt - RequestedAt;

    /// <summary>The turn that took its units away, if one did.</summary>
    public Turn? PreemptedBy { get; private set; }

    internal bool Preempts { get; }

    internal override bool EndsByItself => alarm is not null;

    private protected override Turn Value => this;

    /// <summary>
    /// Releases its units, or leaves the line. It does nothing the second time, or after a pre-emption.
    /// </summary>
    public void Dispose() => GiveBack(ProcessScheduler.Current);

    internal override void GiveBack(ProcessScheduler scheduler)
    {
        if (IsHeld)
        {
            Touch(scheduler);
            IsHeld = false;
            resource.Release(scheduler, this);
        }
        else if (PreemptedBy is not null)
        {
            // Its holder has finished with it, and need not hear that it was lost.
            Holder?.DropInterrupt(scheduler, this);
        }
        else if (State == WaitState.Pending)
        {
            GiveUp(scheduler);
        }
    }

    internal void Hold(ProcessScheduler scheduler)
    {
        Touch(scheduler);
        IsHeld = true;
        GrantedAt = scheduler.Now;
    }

    internal void OnGranted(ProcessScheduler scheduler)
    {
        CancelAlarm(scheduler);
        Complete(scheduler);
    }

    internal void OnPreempted(ProcessScheduler scheduler, Turn by)
    {
        Touch(scheduler);
        IsHeld = false;
        PreemptedBy = by;
        Holder?.Interrupt(this);
    }

    internal override void OnPartDone(ProcessScheduler scheduler, Waitable part) => GiveUp(scheduler);

    internal override string Describe(Func<object, string> nameOf) => At($"a turn at {nameOf(resource)}");

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        Holder = scheduler.Running?.Root;
        RequestedAt = scheduler.Now;
        resource.Request(scheduler, this);
        if (State != WaitState.Pending)
        {
            return;
        }

        double patience = timeout.Draw();
        if (patience == 0)
        {
            GiveUp(scheduler);
        }
        else if (!double.IsPositiveInfinity(patience))
        {
            alarm = Alarm.After(scheduler, patience);
            alarm.Begin(scheduler);
            alarm.AddWaiter(scheduler, this);
        }
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler)
    {
        CancelAlarm(scheduler);

        // A request can be withdrawn at the moment of its grant, if it pre-empts a turn of its own process.
        if (IsHeld)
        {
            GiveBack(scheduler);
        }
        else
        {
            resource.Withdraw(scheduler, this);
        }
    }

    private void GiveUp(ProcessScheduler scheduler)
    {
        Touch(scheduler);
        OnWithdrawn(scheduler);
        if (State != WaitState.Done)
        {
            Complete(scheduler);
        }
    }

    private void CancelAlarm(ProcessScheduler scheduler)
    {
        alarm?.RemoveWaiter(scheduler, this);
        alarm = null;
    }
}
