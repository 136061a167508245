namespace Warpline.Library;

// What a service centre records, for all items and for each category.
public partial class ServiceCentre<T>
{
    [Statistic]
    private partial Tally Wait { get; }

    [Statistic]
    private partial Counter Arrived { get; }

    [Statistic]
    private partial Counter Served { get; }

    [Statistic]
    private partial Counter Dropped { get; }

    [Statistic]
    private partial Counter Reneged { get; }

    [Statistic]
    private partial Counter Preempted { get; }

    [Statistic]
    private partial Tally Sojourn { get; }

    [Statistic]
    private partial Level Population { get; }

    /// <summary>The servers that have an item, which may be a blocked one.</summary>
    [Statistic]
    private partial Level Busy { get; }

    [Statistic]
    private partial Level Blocked { get; }

    [Statistic("servers")]
    private partial Level ServersOnDuty { get; }

    private void Count(Counter counter, T item)
    {
        counter.Add();
        if (CategoryOf(item) is >= 0 and int category)
        {
            counter.For(category).Add();
        }
    }

    /// <summary>Records the time since an item arrived.</summary>
    private void Record(Tally tally, Visit visit)
    {
        tally.Record(Now - visit.Arrived);
        if (CategoryOf(visit.Item) is >= 0 and int category)
        {
            tally.For(category).Record(Now - visit.Arrived);
        }
    }

    /// <summary>Changes the levels of an item's category.</summary>
    private void Track(T item, int population, int busy)
    {
        if (CategoryOf(item) is >= 0 and int category)
        {
            (int Population, int Busy) before = byCategory.GetValueOrDefault(category);
            byCategory[category] = (before.Population + population, before.Busy + busy);
            Population.For(category).Set(before.Population + population);
            Busy.For(category).Set(before.Busy + busy);
        }
    }

    private void RecordLevels()
    {
        Population.Set(Present);
        Busy.Set(serving.Count + held.Count);
        Blocked.Set(held.Count);

        // With no limit, there are as many servers as are needed.
        ServersOnDuty.Set(OnDuty == int.MaxValue ? serving.Count + held.Count : OnDuty);
    }
}
