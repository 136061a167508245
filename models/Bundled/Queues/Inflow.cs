namespace Warpline.Models;

/// <summary>One stream of jobs from outside a network.</summary>
/// <param name="arrivals">When they come.</param>
/// <param name="jobClass">Their class, unless a trace gives each its own.</param>
/// <param name="classes">The network's classes.</param>
/// <param name="seed">Seeds the gaps and the jobs.</param>
internal sealed partial class Inflow(Arrivals arrivals, string? jobClass, [Constant] JobClasses classes, ulong seed)
    : Component
{
    // With two streams, the jobs stay the same when the gaps take another number of draws.
    private RandomStream gaps = new(seed);
    private RandomStream keys = new(~seed);
    private long made;

    [Outport]
    private partial Outport<Customer> Out { get; }

    protected override void Start() => ScheduleNext();

    [Timer]
    private void Enter()
    {
        int number = classes.NumberOf(jobClass ?? arrivals.ClassOf(made));
        Out.Send(new Customer(Now, number, keys.NextBits(), arrivals.DurationOf(made) ?? -1));
        made++;
        ScheduleNext();
    }

    private void ScheduleNext()
    {
        double next = arrivals.Next(made, Now, ref gaps);
        if (next < double.PositiveInfinity)
        {
            EnterTimer.SetAt(next);
        }
    }
}
