namespace Warpline.Library;

/// <summary>Makes jobs.</summary>
/// <param name="interval">The time before each job.</param>
/// <param name="priority">The jobs' priority.</param>
/// <param name="limit">How many to make in all.</param>
public sealed partial class Source(Distribution interval, int priority = 0, long limit = long.MaxValue) : Component
{
    private long made;

    [Outport] private partial Outport<Job> Out { get; }

    [Statistic] private partial Counter Sent { get; }

    /// <inheritdoc/>
    protected override void Start() => Wait();

    [Timer]
    private void Make()
    {
        made++;
        Sent.Add();
        Out.Send(new Job(Now, priority));
        Wait();
    }

    private void Wait()
    {
        if (made < limit) MakeTimer.Set(interval.Sample(ref Random));
    }
}
