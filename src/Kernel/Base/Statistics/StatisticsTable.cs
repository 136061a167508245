using System.Diagnostics;

namespace Warpline.Statistics;

/// <summary>One of a group's statistics. <paramref name="Cell"/> is where it starts among a member's cells.</summary>
internal sealed record StatisticInfo(int Number, string Family, string ShortName, StatisticKind Kind, int Cell)
{
    public string Name => $"{Family}.{ShortName}";

    /// <summary>How many components it is merged over.</summary>
    public int Members { get; set; }

    /// <summary>The place among its group's statistics of its copy for the first category; 0 if it has none.</summary>
    public int FirstCopy { get; set; }

    /// <summary>The stop rules that watch it; null if none does.</summary>
    public StopRule[]? Rules { get; set; }
}

/// <summary>A value that a handler gave to a statistic.</summary>
internal readonly record struct StatisticUpdate(int Cell, int Statistic, StatisticKind Kind, double Value, double Time);

/// <summary>
/// An LP's committed statistics. Each component has cells of its own, which see its values in event order under any
/// protocol; the components are then added exactly. So no rounding depends on placement.
/// </summary>
internal sealed class StatisticsTable
{
    /// <summary>Squares and sums of values up to this cannot overflow.</summary>
    public const double Largest = 1e100;

    // A tally's cells, for Welford's method. Squares is the sum of the squared deviations. A counter has only the
    // first.
    public const int Count = 0;
    public const int Mean = 1;
    public const int Squares = 2;

    // A level's cells: its value, since when it has had that, and the integral of its values up to then.
    public const int Value = 0;
    public const int Since = 1;
    public const int Area = 2;

    // The extremes, of a tally or a level.
    public const int Min = 3;
    public const int Max = 4;

    private const int CellsWithExtremes = 5;

    /// <summary>Only a model's first statistics are watched for a short warm-up or a growing queue.</summary>
    private const int MaxCourses = 256;

    private readonly double warmup;
    private readonly SampleTimes? sampleTimes;
    private readonly double[] cells;
    private readonly int firstStatistic = int.MaxValue;
    private readonly Histogram?[] histograms;

    /// <summary>By statistic; null for one that is not of a queue.</summary>
    private readonly CoarseSeries?[] courses = new CoarseSeries?[MaxCourses];
    private int opened;

    /// <param name="groups">
    /// The statistics of each group that the LP hosts, and how many of its members are there.
    /// </param>
    /// <param name="warmup">Values before this time are ignored.</param>
    /// <param name="sampleTimes">When the series is sampled; null for no series.</param>
    /// <param name="predecessor">A table of the same components, whose cells it takes over.</param>
    public StatisticsTable(
        IEnumerable<(StatisticInfo[] Statistics, int Members)> groups,
        double warmup,
        SampleTimes? sampleTimes,
        StatisticsTable? predecessor = null
    )
    {
        this.warmup = warmup;
        this.sampleTimes = sampleTimes;
        int size = 0;
        int lastStatistic = -1;
        foreach ((StatisticInfo[] statistics, int members) in groups)
        {
            foreach (StatisticInfo statistic in statistics)
            {
                size = checked(size + (members * CellsOf(statistic.Kind)));
                if (
                    statistic.Number < MaxCourses
                    && statistic.Kind != StatisticKind.Counter
                    && Course.IsOfQueue(statistic.ShortName)
                )
                {
                    courses[statistic.Number] ??= new CoarseSeries();
                }

                firstStatistic = Math.Min(firstStatistic, statistic.Number);
                lastStatistic = Math.Max(lastStatistic, statistic.Number);
            }
        }

        cells = predecessor?.cells ?? new double[size];
        histograms = new Histogram?[lastStatistic < 0 ? 0 : lastStatistic - firstStatistic + 1];
    }

    /// <summary>The histograms of the tallies, by statistic. They are counts, so a group shares one.</summary>
    public IEnumerable<(int Statistic, Histogram Histogram)> Histograms =>
        histograms.Index().Where(at => at.Item is not null).Select(at => (firstStatistic + at.Index, at.Item!));

    public Series Series { get; } = new();

    public IEnumerable<(int Statistic, CoarseSeries Course)> Courses =>
        courses.Index().Where(at => at.Item is not null).Select(at => (at.Index, at.Item!));

    public static int CellsOf(StatisticKind kind) => kind == StatisticKind.Counter ? 1 : CellsWithExtremes;

    /// <summary>Gives a new component its cells, and returns the first.</summary>
    public int Open(StatisticInfo[] statistics)
    {
        int first = opened;
        foreach (StatisticInfo statistic in statistics)
        {
            Debug.Assert(opened == first + statistic.Cell, "A component's statistics lie side by side.");
            if (statistic.Kind != StatisticKind.Counter)
            {
                cells[opened + Min] = double.PositiveInfinity;
                cells[opened + Max] = double.NegativeInfinity;
            }

            if (statistic.Kind == StatisticKind.Level)
            {
                cells[opened + Since] = warmup;
            }

            opened += CellsOf(statistic.Kind);
        }

        return first;
    }

    /// <summary>Forgets what a component has recorded, for a fork whose warm-up ends after its checkpoint.</summary>
    public void Forget(int first, StatisticInfo[] statistics)
    {
        foreach (StatisticInfo statistic in statistics)
        {
            Span<double> own = cells.AsSpan(first + statistic.Cell, CellsOf(statistic.Kind));
            double value = own[Value];
            own.Clear();
            if (statistic.Kind != StatisticKind.Counter)
            {
                own[Min] = double.PositiveInfinity;
                own[Max] = double.NegativeInfinity;
            }

            if (statistic.Kind == StatisticKind.Level)
            {
                own[Value] = value;
                own[Since] = warmup;
            }
        }
    }

    public Span<double> Cells(int first, int count) => cells.AsSpan(first, count);

    public void Apply(in StatisticUpdate update)
    {
        if (sampleTimes is not null)
        {
            Series.Add(sampleTimes, update, cells[update.Cell + Value]);
        }

        if ((uint)update.Statistic < (uint)courses.Length && courses[update.Statistic] is { } course)
        {
            double change = update.Value - cells[update.Cell + Value];
            bool isLevel = update.Kind == StatisticKind.Level;
            course.Add(update.Time, isLevel ? change : 1, isLevel ? change * update.Time : update.Value);
        }

        if (update.Kind == StatisticKind.Level)
        {
            Set(cells.AsSpan(update.Cell, CellsWithExtremes), update.Value, update.Time);
        }
        else if (update.Time < warmup)
        {
            return;
        }
        else if (update.Kind == StatisticKind.Counter)
        {
            cells[update.Cell] += update.Value;
        }
        else
        {
            Observe(cells.AsSpan(update.Cell, CellsWithExtremes), update.Value, update.Statistic);
        }
    }

    // A value that holds for no time, or only before the warm-up ends, is no minimum or maximum.
    private static void Set(Span<double> level, double value, double time)
    {
        if (time > level[Since])
        {
            level[Area] += level[Value] * (time - level[Since]);
            level[Since] = time;
            WidenExtremes(level, level[Value]);
        }

        level[Value] = value;
    }

    private static void WidenExtremes(Span<double> cells, double value)
    {
        if (value < cells[Min])
        {
            cells[Min] = value;
        }

        if (value > cells[Max])
        {
            cells[Max] = value;
        }
    }

    private void Observe(Span<double> tally, double value, int statistic)
    {
        double gap = value - tally[Mean];
        tally[Count]++;
        tally[Mean] += gap / tally[Count];
        tally[Squares] += gap * (value - tally[Mean]);
        WidenExtremes(tally, value);
        ref Histogram? histogram = ref histograms[statistic - firstStatistic];
        histogram ??= new Histogram();
        histogram.Add(value);
    }
}
