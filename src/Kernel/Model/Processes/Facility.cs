using Warpline.CompilerServices;
using Warpline.Types;

namespace Warpline.Processes;

/// <summary>
/// What one component's processes share, and queue for: a <see cref="Resource"/>, a <see cref="Container"/> or a
/// <see cref="Store{T}"/>. Mark its field with <see cref="StatisticAttribute"/> to record how it is used.
/// </summary>
public abstract class Facility : ISelfSaving
{
    /// <summary>The first of its statistics, in the order of <see cref="Declarations.Facility"/>; or -1.</summary>
    private int firstStatistic = -1;

    [Hyperion.Ignore]
    private long mark;

    private protected Facility() { }

    /// <summary>How many requests wait.</summary>
    public abstract int Waiting { get; }

    /// <summary>The units in use, the level or the items, and the most that there may be.</summary>
    private protected abstract (double Used, double Capacity) Occupancy { get; }

    internal void RecordAs(ProcessScheduler scheduler, int statistic)
    {
        firstStatistic = statistic;
        RecordLevels(scheduler);
    }

    /// <summary>Its state in words.</summary>
    /// <param name="spell">Spells what it holds.</param>
    internal virtual string Describe(Func<object?, string> spell) =>
        FormattableString.Invariant($"{Occupancy.Used} of {Occupancy.Capacity}, with {Waiting} waiting");

    private protected void Touch(ProcessScheduler scheduler) => scheduler.Touch(this, ref mark);

    private protected void RecordWait(ProcessScheduler scheduler, double since)
    {
        if (firstStatistic >= 0)
        {
            Record(scheduler, 0, scheduler.Now - since);
        }
    }

    private protected void RecordLevels(ProcessScheduler scheduler)
    {
        if (firstStatistic < 0)
        {
            return;
        }

        (double used, double capacity) = Occupancy;
        Record(scheduler, 1, Waiting);
        Record(scheduler, 2, used);
        Record(scheduler, 3, used == 0 ? 0 : used / Math.Max(used, capacity));
    }

    private void Record(ProcessScheduler scheduler, int offset, double value) =>
        scheduler.Owner.Context.Record(scheduler.Owner, firstStatistic + offset, value);
}
