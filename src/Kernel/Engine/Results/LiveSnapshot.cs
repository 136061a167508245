using System.Runtime.InteropServices;
using Warpline.Execution;

namespace Warpline.Statistics;

/// <summary>
/// A statistic so far, in plain arithmetic. For a level, the count is of members, and the sums are of their means and
/// present values.
/// </summary>
internal readonly record struct ApproximateStatistic(long Count, double Sum, double Last, double Min, double Max)
{
    public static ApproximateStatistic None { get; } = new(0, 0, 0, double.PositiveInfinity, double.NegativeInfinity);

    public static ApproximateStatistic operator +(ApproximateStatistic a, ApproximateStatistic b) =>
        new(a.Count + b.Count, a.Sum + b.Sum, a.Last + b.Last, Math.Min(a.Min, b.Min), Math.Max(a.Max, b.Max));
}

/// <summary>A component's events in this epoch: those that stand, and those that were rolled back.</summary>
internal readonly record struct ComponentActivity(int Component, int Lp, long Executed, long Undone);

/// <summary>
/// The running LPs' figures, for the dashboard. Taking it changes nothing. The LPs are not at one time and the sums are
/// not exact, so nothing in a result may come from it.
/// </summary>
/// <param name="Statistics">What has been committed, by the statistic's number.</param>
/// <param name="Busiest">Each LP's component with the most events.</param>
/// <param name="MostUndone">The components that rolled back most, the worst first.</param>
internal sealed record LiveSnapshot(
    Dictionary<int, ApproximateStatistic> Statistics,
    ComponentActivity[] Busiest,
    ComponentActivity[] MostUndone
)
{
    public const int MaxStatistics = 100;
    public const int MaxUndone = 8;

    /// <summary>An estimate of the messages in this phase.</summary>
    public KeyValuePair<Hosting.Flow, long>[] Traffic { get; init; } = [];

    /// <summary>Looks at one LP, between two of its turns. Levels are closed at <paramref name="gvt"/>.</summary>
    public static LiveSnapshot Of(LpEngine engine, double gvt)
    {
        Dictionary<int, ApproximateStatistic> statistics = [];
        PriorityQueue<Component, uint> undone = new();
        Component? busiest = null;
        foreach (Component component in engine.Components.Members)
        {
            if (component.Load > (busiest?.Load ?? 0))
            {
                busiest = component;
            }

            if (component.Undone > 0)
            {
                undone.Enqueue(component, component.Undone);
            }

            if (undone.Count > MaxUndone)
            {
                undone.Dequeue();
            }

            AddStatistics(statistics, engine, component, gvt);
        }

        return new LiveSnapshot(
            statistics,
            busiest is null ? [] : [ActivityOf(busiest)],
            [.. undone.UnorderedItems.Select(entry => ActivityOf(entry.Element))]
        )
        {
            Traffic = [.. engine.Loop.Sample.Traffic],
        };

        ComponentActivity ActivityOf(Component component) =>
            new(component.Id, engine.Lp, component.Load, component.Undone);
    }

    public static LiveSnapshot Sum(IReadOnlyList<LiveSnapshot> parts) =>
        new(
            parts
                .SelectMany(part => part.Statistics)
                .AggregateBy(entry => entry.Key, ApproximateStatistic.None, (sum, entry) => sum + entry.Value)
                .ToDictionary(),
            [.. parts.SelectMany(part => part.Busiest)],
            [
                .. parts
                    .SelectMany(part => part.MostUndone)
                    .OrderByDescending(activity => activity.Undone)
                    .Take(MaxUndone),
            ]
        )
        {
            Traffic =
            [
                .. parts
                    .SelectMany(part => part.Traffic)
                    .AggregateBy(entry => entry.Key, 0L, (sum, entry) => sum + entry.Value),
            ],
        };

    private static void AddStatistics(
        Dictionary<int, ApproximateStatistic> sums,
        LpEngine engine,
        Component component,
        double gvt
    )
    {
        foreach (StatisticInfo statistic in component.Group.Statistics)
        {
            if (statistic.Number >= MaxStatistics)
            {
                break;
            }

            Span<double> cells = engine.Components.CellsOf(component)[statistic.Cell..];
            ApproximateStatistic own = Read(statistic.Kind, cells, engine.Plan.Options.Warmup, gvt);
            ref var sum = ref CollectionsMarshal.GetValueRefOrAddDefault(sums, statistic.Number, out bool exists);
            sum = exists ? sum + own : own;
        }
    }

    private static ApproximateStatistic Read(StatisticKind kind, ReadOnlySpan<double> cells, double warmup, double gvt)
    {
        if (kind == StatisticKind.Counter)
        {
            return ApproximateStatistic.None with { Count = (long)cells[StatisticsTable.Count] };
        }

        if (kind == StatisticKind.Tally)
        {
            return new ApproximateStatistic(
                (long)cells[StatisticsTable.Count],
                cells[StatisticsTable.Count] * cells[StatisticsTable.Mean],
                0,
                cells[StatisticsTable.Min],
                cells[StatisticsTable.Max]
            );
        }

        double value = cells[StatisticsTable.Value];
        double end = Math.Max(gvt, cells[StatisticsTable.Since]);
        double area = cells[StatisticsTable.Area] + (value * (end - cells[StatisticsTable.Since]));
        double mean = end > warmup ? area / (end - warmup) : value;
        return new ApproximateStatistic(
            1,
            mean,
            value,
            Math.Min(value, cells[StatisticsTable.Min]),
            Math.Max(value, cells[StatisticsTable.Max])
        );
    }
}
