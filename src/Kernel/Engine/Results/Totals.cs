using System.Runtime.InteropServices;
using Warpline.Execution;
using Warpline.Plans;
using Warpline.Serialization;

namespace Warpline.Statistics;

/// <summary>What some LPs have committed. Merging is exact, so any grouping and any order give the same.</summary>
internal sealed class Totals
{
    private readonly Dictionary<int, Aggregate> statistics = [];
    private readonly SortedDictionary<int, double[]> components = [];

    public long Events { get; private set; }

    public ulong Fingerprint { get; private set; }

    /// <summary>The time of the last event.</summary>
    public double LastTime { get; private set; }

    public Series Series { get; private set; } = new();

    /// <summary>An LP's totals. They are exact only while it is quiescent.</summary>
    /// <param name="engine">The LP.</param>
    /// <param name="cells">
    /// Whether to add the components' cells. A checkpoint keeps those with the components instead.
    /// </param>
    public static Totals Of(LpEngine engine, bool cells)
    {
        engine.Node.SharedState.Verify();
        Totals totals = ApartFromComponents(engine);
        foreach (Component component in engine.Components.Members)
        {
            totals.LastTime = Math.Max(totals.LastTime, component.LastTime);
            if (!cells || component.Group.Cells == 0)
            {
                continue;
            }

            Span<double> own = engine.Components.CellsOf(component);
            foreach (StatisticInfo statistic in component.Group.Statistics)
            {
                totals.At(statistic.Number).Add(statistic.Kind, own[statistic.Cell..]);
            }

            if (engine.Plan.Options.PerComponent)
            {
                totals.components[component.Id] = own.ToArray();
            }
        }

        return totals;
    }

    /// <summary>What an LP has committed that its components do not hold, and would not take to another LP.</summary>
    public static Totals ApartFromComponents(LpEngine engine)
    {
        var totals = new Totals { Events = engine.Counters.Executed, Fingerprint = engine.Fingerprint };
        totals.Series.Merge(engine.Statistics.Series);
        foreach ((int statistic, Histogram histogram) in engine.Statistics.Histograms)
        {
            totals.At(statistic).Histogram.Merge(histogram);
        }

        return totals;
    }

    /// <summary>What components that move to another process do not take with them.</summary>
    public static Totals WithLastTime(double time) => new() { LastTime = time };

    public static Totals FromBytes(ReadOnlySpan<byte> bytes)
    {
        var reader = new ByteReader(bytes);
        var totals = new Totals
        {
            Events = reader.Read<long>(),
            Fingerprint = reader.Read<ulong>(),
            LastTime = reader.Read<double>(),
        };
        for (int left = reader.Read<int>(); left > 0; left--)
        {
            totals.statistics[reader.Read<int>()] = Aggregate.Read(ref reader);
        }

        for (int left = reader.Read<int>(); left > 0; left--)
        {
            totals.components[reader.Read<int>()] = reader.ReadSpan<double>().ToArray();
        }

        totals.Series = Series.Read(ref reader);
        return totals;
    }

    public static Totals Sum(IEnumerable<Totals> parts)
    {
        var sum = new Totals();
        foreach (Totals part in parts)
        {
            sum.Events += part.Events;
            sum.Fingerprint += part.Fingerprint;
            sum.LastTime = Math.Max(sum.LastTime, part.LastTime);
            sum.Series.Merge(part.Series);
            foreach ((int statistic, Aggregate aggregate) in part.statistics)
            {
                sum.At(statistic).Merge(aggregate);
            }

            foreach ((int id, double[] cells) in part.components)
            {
                sum.components[id] = cells;
            }
        }

        return sum;
    }

    public byte[] ToBytes()
    {
        var writer = new ByteWriter();
        writer.Write(Events);
        writer.Write(Fingerprint);
        writer.Write(LastTime);
        writer.Write(statistics.Count);
        foreach ((int statistic, Aggregate aggregate) in statistics)
        {
            writer.Write(statistic);
            aggregate.Write(writer);
        }

        writer.Write(components.Count);
        foreach ((int id, double[] cells) in components)
        {
            writer.Write(id);
            writer.WriteSpan<double>(cells);
        }

        Series.Write(writer);
        return writer.ToArray();
    }

    /// <summary>Each group's statistics, with levels closed at <paramref name="end"/>.</summary>
    public OrderedDictionary<string, Summary> Summarise(ModelPlan plan, double end) =>
        new(
            plan.Statistics.Select(statistic =>
                KeyValuePair.Create(
                    statistic.Name,
                    At(statistic.Number).Summarise(statistic.Kind, plan.Options.Warmup, end)
                )
            )
        );

    public OrderedDictionary<string, IReadOnlyDictionary<string, Summary>> SummariseComponents(
        ModelPlan plan,
        double end
    )
    {
        OrderedDictionary<string, IReadOnlyDictionary<string, Summary>> all = [];
        foreach ((int id, double[] cells) in components)
        {
            Member member = plan.MemberOf(id);
            OrderedDictionary<string, Summary> own = [];
            foreach (StatisticInfo statistic in member.Class.Statistics)
            {
                var aggregate = new Aggregate();
                aggregate.Add(statistic.Kind, cells.AsSpan(statistic.Cell));
                own[statistic.ShortName] = aggregate.Summarise(statistic.Kind, plan.Options.Warmup, end);
            }

            all[member.Name] = own;
        }

        return all;
    }

    private Aggregate At(int statistic) =>
        CollectionsMarshal.GetValueRefOrAddDefault(statistics, statistic, out _) ??= new Aggregate();
}
