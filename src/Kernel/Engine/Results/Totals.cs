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

    private readonly SortedDictionary<int, CoarseSeries> courses = [];

    /// <summary>Whether it goes on from a checkpoint that had no courses, so that their start is missing.</summary>
    private bool lacksEarlyCourses;

    public long Events { get; private set; }

    public ulong Fingerprint { get; private set; }

    /// <summary>The time of the last event.</summary>
    public double LastTime { get; private set; }

    public Series Series { get; private set; } = new();

    public Hosting.EventSample Sample { get; private set; } = new();

    public FinalReport Final { get; private set; } = new();

    /// <summary>A finished LP's totals, after its [AtEnd] methods.</summary>
    public static Totals AtEnd(LpEngine engine, RunEnd end)
    {
        FinalReport final = FinalReport.Of(engine, end);
        Totals totals = Of(engine, cells: true);
        totals.Final = final;
        return totals;
    }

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
        totals.Sample.Merge(engine.Loop.Sample);
        foreach ((int statistic, CoarseSeries course) in engine.Statistics.Courses)
        {
            totals.CourseAt(statistic).Merge(course);
        }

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

        // Checkpoints of earlier versions end here.
        totals.lacksEarlyCourses = reader.AtEnd;
        if (!reader.AtEnd)
        {
            totals.Sample = Hosting.EventSample.Read(ref reader);
            totals.Final = FinalReport.Read(ref reader);
            totals.lacksEarlyCourses = reader.Read<bool>();
            for (int left = reader.Read<int>(); left > 0; left--)
            {
                totals.courses[reader.Read<int>()] = CoarseSeries.Read(ref reader);
            }
        }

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
            sum.Sample.Merge(part.Sample);
            sum.Final.Merge(part.Final);
            sum.lacksEarlyCourses |= part.lacksEarlyCourses;
            foreach ((int statistic, CoarseSeries course) in part.courses)
            {
                sum.CourseAt(statistic).Merge(course);
            }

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

    /// <summary>Forgets the tallies' histograms, for a fork whose warm-up ends after its checkpoint.</summary>
    public void ForgetStatistics() => statistics.Clear();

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
        Sample.Write(writer);
        Final.Write(writer);
        writer.Write(lacksEarlyCourses);
        writer.Write(courses.Count);
        foreach ((int statistic, CoarseSeries course) in courses)
        {
            writer.Write(statistic);
            course.Write(writer);
        }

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

    /// <summary>The rough course of each queue's statistics up to a time. A level's is its members' mean.</summary>
    public IEnumerable<Course> Courses(ModelPlan plan, double end) =>
        from entry in courses
        where !lacksEarlyCourses && end > 0
        let statistic = plan.Statistics[entry.Key]
        let isLevel = statistic.Kind == StatisticKind.Level
        let means = entry.Value.Means(statistic.Kind, end)
        select new Course(
            statistic.Name,
            isLevel,
            entry.Value.Width,
            isLevel ? Array.ConvertAll(means, sum => sum / statistic.Members) : means
        );

    private CoarseSeries CourseAt(int statistic)
    {
        courses.TryAdd(statistic, new CoarseSeries());
        return courses[statistic];
    }

    private Aggregate At(int statistic) =>
        CollectionsMarshal.GetValueRefOrAddDefault(statistics, statistic, out _) ??= new Aggregate();
}
