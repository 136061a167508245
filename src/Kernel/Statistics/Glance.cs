using System.Runtime.InteropServices;
using Warpline.Execution;

namespace Warpline.Statistics;

/// <summary>A statistic so far, in plain arithmetic. For a level, the count is of members, and the sums are of their means and present values.</summary>
internal readonly record struct Rough(long Count, double Sum, double Last, double Min, double Max)
{
    public static Rough None { get; } = new(0, 0, 0, double.PositiveInfinity, double.NegativeInfinity);

    public static Rough operator +(Rough a, Rough b) => new(a.Count + b.Count, a.Sum + b.Sum, a.Last + b.Last, Math.Min(a.Min, b.Min), Math.Max(a.Max, b.Max));
}

/// <summary>A component's events in this epoch: those that stand, and those that were rolled back.</summary>
internal readonly record struct Effort(int Component, int Lp, long Executed, long Undone);

/// <summary>
/// A look at running LPs, for people who watch. It only reads. The LPs are not at one time and the sums are not exact,
/// so nothing in a result may come from it.
/// </summary>
/// <param name="Statistics">What has been committed, by the statistic's number.</param>
/// <param name="Busiest">Each LP's component with the most events.</param>
/// <param name="MostUndone">The components that rolled back most, the worst first.</param>
internal sealed record Glance(Dictionary<int, Rough> Statistics, Effort[] Busiest, Effort[] MostUndone)
{
    public const int MaxStatistics = 100;
    public const int MaxUndone = 8;

    /// <summary>Looks at one LP, between two of its turns. Levels are closed at <paramref name="gvt"/>.</summary>
    public static Glance Of(Executive host, double gvt)
    {
        Dictionary<int, Rough> statistics = [];
        PriorityQueue<Component, uint> undone = new();
        Component? busiest = null;
        foreach (Component component in host.Members)
        {
            if (component.Load > (busiest?.Load ?? 0)) busiest = component;
            if (component.Undone > 0) undone.Enqueue(component, component.Undone);
            if (undone.Count > MaxUndone) undone.Dequeue();
            foreach (StatisticInfo statistic in component.Group.Statistics)
            {
                if (statistic.Number >= MaxStatistics) break;
                Rough own = Read(statistic.Kind, host.Ledger.CellsOf(component)[statistic.Cell..], host.Plan.Options.Warmup, gvt);
                ref Rough sum = ref CollectionsMarshal.GetValueRefOrAddDefault(statistics, statistic.Number, out bool begun);
                sum = begun ? sum + own : own;
            }
        }

        return new Glance(statistics, busiest is null ? [] : [EffortOf(busiest)], [.. undone.UnorderedItems.Select(entry => EffortOf(entry.Element))]);

        Effort EffortOf(Component component) => new(component.Id, host.Lp, component.Load, component.Undone);
    }

    public static Glance Sum(IReadOnlyList<Glance> parts) => new(
        parts.SelectMany(part => part.Statistics).AggregateBy(entry => entry.Key, Rough.None, (sum, entry) => sum + entry.Value).ToDictionary(),
        [.. parts.SelectMany(part => part.Busiest)],
        [.. parts.SelectMany(part => part.MostUndone).OrderByDescending(effort => effort.Undone).Take(MaxUndone)]);

    private static Rough Read(StatisticKind kind, ReadOnlySpan<double> cells, double warmup, double gvt)
    {
        if (kind == StatisticKind.Counter) return Rough.None with { Count = (long)cells[Ledger.Count] };
        if (kind == StatisticKind.Tally) return new Rough((long)cells[Ledger.Count], cells[Ledger.Count] * cells[Ledger.Mean], 0, cells[Ledger.Min], cells[Ledger.Max]);
        double value = cells[Ledger.Value], end = Math.Max(gvt, cells[Ledger.Since]);
        double mean = end > warmup ? (cells[Ledger.Area] + (value * (end - cells[Ledger.Since]))) / (end - warmup) : value;
        return new Rough(1, mean, value, Math.Min(value, cells[Ledger.Min]), Math.Max(value, cells[Ledger.Max]));
    }
}
