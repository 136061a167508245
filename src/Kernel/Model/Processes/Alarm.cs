using Warpline.CompilerServices;
using Warpline.Events;

namespace Warpline.Processes;

/// <summary>A wait for a time. It keeps that time if it is withdrawn and awaited again.</summary>
internal sealed class Alarm(double time, int priority) : Waitable(line: 0)
{
    private int entry;
    private Stamp due;

    public override bool IsDone => base.IsDone || ProcessScheduler.CurrentOrNull?.Now > time;

    public int Number { get; private set; }

    internal override bool EndsByItself => double.IsFinite(time);

    /// <summary>An alarm that rings after a delay from now.</summary>
    public static Alarm After(ProcessScheduler scheduler, double delay, int priority = 0) =>
        delay >= 0 ? new Alarm(scheduler.Now + delay, priority) : throw BadDelay(delay);

    private static RuleException BadDelay(double delay) =>
        new($"A process cannot wait for {delay}. The time must be at least 0.");

    internal override string Describe(Func<object, string> nameOf) => FormattableString.Invariant($"the time {time}");

    private protected override void OnBegin(ProcessScheduler scheduler)
    {
        if (time < scheduler.Now)
        {
            Complete(scheduler);
        }
        else if (EndsByItself)
        {
            due = scheduler.Owner.Context.ArrivalAt(time, priority);
            entry = scheduler.Keep(this);
            Number = scheduler.NextAlarmNumber();
            scheduler.Post(Number, entry, due, EventFlags.None);
        }
    }

    private protected override void OnWithdrawn(ProcessScheduler scheduler)
    {
        if (EndsByItself)
        {
            scheduler.Post(Number, entry, due, EventFlags.Anti);
            scheduler.Free(entry);
        }
    }
}
