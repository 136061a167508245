namespace Warpline.Tables;

/// <summary>Reads a trace's time stamps, and finds the order of the numbers in their dates.</summary>
internal sealed class StampReader
{
    /// <summary>
    /// A reading of short years is not plausible if it spreads the rows over this many times as long as another does.
    /// </summary>
    private const int Implausible = 10;

    private readonly StampSource source;
    private readonly (string Text, int Line)? doubtful;

    public StampReader(StampSource source, DateOrder? given)
    {
        this.source = source;
        Order = given ?? TimeColumn.OrderOf(source.Cells, out doubtful);
        bool isShort = TimeColumn.HasShortYear(source.Cells.First().Text);
        if (given is null && isShort && IsYearFirst())
        {
            Order = DateOrder.Ymd;
        }

        OrderMatters = given is not null || doubtful is not null || isShort;
        Ticks = ReadTicks();
    }

    /// <summary>Null if nothing decides whether the day or the month is first.</summary>
    public DateOrder? Order { get; }

    public bool OrderMatters { get; }

    /// <summary>In the order of the rows.</summary>
    public long[] Ticks { get; }

    public MomentKind Kind { get; private set; }

    /// <summary>The error for dates whose order is not known; null if it is.</summary>
    public string? Doubt =>
        Order is null && doubtful is var (text, line)
            ? File.Error(
                line,
                $"{InputFile.Quote(text)} is ambiguous: the day or the month may be first. Add dates=dmy or dates=mdy."
            ).Message
            : null;

    private InputFile File => source.Columns[0].Table.File;

    private bool IsYearFirst()
    {
        if (SpanIn(DateOrder.Ymd) is not { } yearFirst)
        {
            return false;
        }

        long? yearLast = Order is { } known
            ? SpanIn(known)
            : new[] { SpanIn(DateOrder.Dmy), SpanIn(DateOrder.Mdy) }.Min();
        if (yearLast is null || yearLast > Implausible * (double)yearFirst)
        {
            return true;
        }

        (string text, int line) = source.Cells.First();
        return yearLast > yearFirst
            ? throw File.Error(
                line,
                $"{InputFile.Quote(text)} is ambiguous: the year may be first or last. Add dates=ymd, "
                    + "dates=dmy or dates=mdy."
            )
            : false;
    }

    /// <summary>The time from the earliest row to the latest, or null if a row cannot be read in that order.</summary>
    private long? SpanIn(DateOrder order)
    {
        long earliest = long.MaxValue;
        long latest = long.MinValue;
        foreach ((string text, _) in source.Cells)
        {
            if (TimeColumn.Parse(text, order) is not { } moment)
            {
                return null;
            }

            earliest = Math.Min(earliest, moment.Ticks);
            latest = Math.Max(latest, moment.Ticks);
        }

        return latest - earliest;
    }

    /// <summary>Reads the cells, which must all be stamps of one kind.</summary>
    private long[] ReadTicks()
    {
        string inOrder = Order is not null && OrderMatters ? $" in the order {Order}".ToLowerInvariant() : "";
        List<long> ticks = [];
        long addedYears = 0;
        foreach ((string text, int line) in source.Cells)
        {
            Moment moment = TimeColumn.Parse(text, Order ?? DateOrder.Dmy)
                ?? throw File.Error(
                    line,
                    $"{InputFile.Quote(text)} is not a date or time{inOrder}. Write it as 2026-03-31 14:05:00."
                        + " Or give the file's own format, as in format='dd/MM/yyyy HH:mm'."
                );
            Kind = ticks.Count == 0 ? moment.Kind : Kind;
            if (moment.Kind != Kind)
            {
                throw File.Error(
                    line,
                    $"{InputFile.Quote(text)} is a {moment.KindName}, but the first row has a "
                        + $"{new Moment(0, Kind).KindName}. Write all one way."
                );
            }

            // A log with no years has come to a new one when it goes back by most of a year.
            const long Year = 365 * TimeSpan.TicksPerDay;
            bool goesBack = ticks.Count > 0 && ticks[^1] - (moment.Ticks + addedYears) > Year / 2;
            addedYears += goesBack && text.Contains(StampText.UnknownYear, StringComparison.Ordinal) ? Year : 0;
            ticks.Add(moment.Ticks + addedYears);
        }

        return [.. ticks];
    }
}
