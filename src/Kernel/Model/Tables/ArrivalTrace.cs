using System.Globalization;

namespace Warpline.Tables;

/// <summary>What one unit of simulated time stands for, in a trace of dates or clock times.</summary>
internal enum TimeUnit : long
{
    Milliseconds = TimeSpan.TicksPerMillisecond,
    Seconds = TimeSpan.TicksPerSecond,
    Minutes = TimeSpan.TicksPerMinute,
    Hours = TimeSpan.TicksPerHour,
    Days = TimeSpan.TicksPerDay,
}

/// <summary>
/// Reads <c>trace(FILE.csv)</c>: a column of times, of gaps between them, or of dates and clock times.
/// </summary>
internal sealed class ArrivalTrace(CallSyntax call, CsvTable table)
{
    private const string Usage = "Write trace(FILE.csv).";

    // A spreadsheet holds a date as a serial number of days. These are the first days of 2000 and of 2050.
    private const double EarliestLikelySerial = 36_526;
    private const double LatestLikelySerial = 54_789;

    private static readonly string[] TimeHeadings =
    [
        "arrivaltime",
        "arrivaltimes",
        "arrivedat",
        "arrivaldate",
        "timestamp",
        "datetime",
        "time",
        "times",
        "arrival",
        "arrived",
        "arrivals",
        "t",
        "date",
    ];

    private static readonly string[] GapHeadings =
    [
        "interarrival",
        "interarrivals",
        "interarrivaltime",
        "interarrivaltimes",
        "gap",
        "gaps",
        "interval",
    ];

    private InputFile File => table.File;

    public static RecordedTimes Read(CallSyntax call, Func<string, InputFile> open)
    {
        call.CheckArguments(["file", "column", "gaps", "decimal", "dates", "unit", "start"], Usage);
        if (call.Get("file", "") is not { Length: > 0 } path)
        {
            throw new ModelException($"A trace needs a file. {Usage}");
        }

        string[] usual = call.Get("gaps", false) ? [.. GapHeadings, "time"] : [.. TimeHeadings, .. GapHeadings];
        var table = CsvTable.Read(
            open(path),
            call.Get<string?>("column", null),
            call.Get<DecimalMark?>("decimal", null),
            usual
        );
        return new ArrivalTrace(call, table).Read();
    }

    private RecordedTimes Read()
    {
        bool gaps = call.Get("gaps", GapHeadings.Contains(table.Heading));
        if (TimeColumn.IsStamp(table.Cells.First().Text))
        {
            return ReadStamps([.. table.Cells], gaps);
        }

        double[] times = NumberColumn.Read(table);
        if (call.Get<DateOrder?>("dates", null) == DateOrder.Serial)
        {
            return ReadStamps([.. table.Cells.Select((cell, row) => (DateOf(times[row], row), cell.Line))], gaps);
        }

        return ReadNumbers(times, gaps);
    }

    private RecordedTimes ReadNumbers(double[] times, bool gaps)
    {
        bool lookLikeDates = times.All(time => time is >= EarliestLikelySerial and < LatestLikelySerial);
        if (lookLikeDates && !gaps && !call.Has("start"))
        {
            throw At(
                0,
                "is ambiguous: it may be a date that a spreadsheet saved as a number. "
                    + "Add dates=serial, or start=0 if these are simulated times."
            );
        }

        string[] onlyForStamps = ["unit", "dates"];
        if (onlyForStamps.FirstOrDefault(call.Has) is { } needless)
        {
            throw new ModelException(
                $"{File.Name} has plain numbers, which are simulated times as they stand. "
                    + $"Remove {needless}=, which is for dates and clock times."
            );
        }

        double start = call.Get("start", 0.0);
        int early = Array.FindIndex(times, time => time < start);
        if (early >= 0)
        {
            throw At(early, $"is {(call.Has("start") ? "before the start" : "negative")}. Fix or remove the row.");
        }

        bool mayBeGaps = !gaps && !call.Has("gaps") && !TimeHeadings.Contains(table.Heading);
        if (mayBeGaps && FirstStepBack(times) is { } back)
        {
            throw At(
                back,
                "is less than the number before it, so it is ambiguous whether these are times or the gaps "
                    + "between them. Add gaps=true or gaps=false."
            );
        }

        return new RecordedTimes(
            gaps ? Accumulate(times) : [.. times.Select(time => time - start).Order()],
            call.ToString()
        );
    }

    private string DateOf(double serial, int row) =>
        serial is >= 1 and < 2_000_000
            ? DateTime.FromOADate(serial).ToString("O", CultureInfo.InvariantCulture)
            : throw At(row, "is no spreadsheet's date. Fix the row, or remove dates=serial.");

    private RecordedTimes ReadStamps((string Text, int Line)[] cells, bool gaps)
    {
        cells = WithDates(cells);
        DateOrder? order = call.Get("dates", TimeColumn.OrderOf(cells, out (string Text, int Line)? doubtful));
        bool orderMatters = doubtful is not null || call.Has("dates");
        Moment[] moments = ParseMoments(cells, order, orderMatters);

        // Results show the unit, since the file does not say it.
        TimeUnit unit = call.Get("unit", TimeUnit.Seconds);
        string source = call.With("unit", Names.Kebab(unit.ToString())).ToString();
        long[] ticks = [.. moments.Select(moment => moment.Ticks)];
        bool clock = moments[0].Kind == MomentKind.ClockTime;
        if (gaps)
        {
            return clock
                ? new RecordedTimes(Accumulate([.. ticks.Select(gap => (double)gap / (long)unit)]), source)
                : throw At(0, "is a date, not a gap. Add gaps=false.");
        }

        if (clock && FirstStepBack(ticks) is { } back)
        {
            throw At(
                back,
                "is earlier than the time before it, so it is ambiguous whether it is on the next day. "
                    + "Add dates to the file, or sort it."
            );
        }

        string? doubt = order is null ? AmbiguousDate(doubtful!.Value).Message : null;
        var stamps = new Stamps([.. ticks.Order()], moments[0].Kind, (long)unit, doubt);

        // Within one day, and counted from the first row, the times are the same whichever date it is.
        bool isOneDay = stamps.Ticks[0] / TimeSpan.TicksPerDay == stamps.Ticks[^1] / TimeSpan.TicksPerDay;
        if (doubt is not null && (call.Has("start") || !isOneDay))
        {
            throw new ModelException(doubt);
        }

        if (!call.Has("start"))
        {
            return new RecordedTimes(stamps.From(stamps.Ticks[0]), source) { Floating = stamps };
        }

        long start = StartOf(stamps, order!.Value);
        int early = Array.FindIndex(ticks, stamp => stamp < start);
        if (early >= 0)
        {
            throw At(early, "is before the start. Remove the row, or start earlier.");
        }

        return new RecordedTimes(stamps.From(start), source);
    }

    /// <summary>Joins clock times to their dates, if the table has those in a column of their own.</summary>
    private (string Text, int Line)[] WithDates((string Text, int Line)[] cells)
    {
        if (!TimeColumn.IsClockTime(cells[0].Text))
        {
            return cells;
        }

        IEnumerable<(string Text, int Line)>? dates = table.Beside("date", "arrivaldate", "day");
        if (dates is null || !TimeColumn.IsStamp(dates.First().Text))
        {
            return cells;
        }

        return [.. dates.Zip(cells, (date, time) => ($"{date.Text} {time.Text}", time.Line))];
    }

    /// <summary>Reads the cells, which must all be stamps of one kind.</summary>
    private Moment[] ParseMoments((string Text, int Line)[] cells, DateOrder? order, bool orderMatters)
    {
        string inOrder = order is not null && orderMatters ? $" in the order {order}".ToLowerInvariant() : "";
        var moments = new Moment[cells.Length];
        for (int row = 0; row < cells.Length; row++)
        {
            (string text, int line) = cells[row];
            moments[row] = TimeColumn.Parse(text, order ?? DateOrder.Dmy)
                ?? throw File.Error(
                    line,
                    $"{InputFile.Quote(text)} is not a date or time{inOrder}. Write it as 2026-03-31 14:05:00."
                );
        }

        int other = Array.FindIndex(moments, moment => moment.Kind != moments[0].Kind);
        if (other >= 0)
        {
            throw At(
                other,
                $"is a {moments[other].KindName}, but the first row has a {moments[0].KindName}. Write all one way."
            );
        }

        return moments;
    }

    private ModelException AmbiguousDate((string Text, int Line) cell) =>
        File.Error(
            cell.Line,
            $"{InputFile.Quote(cell.Text)} is ambiguous: the day or the month may be first. "
                + "Add dates=dmy or dates=mdy."
        );

    /// <summary>The first row whose value is less than the one before it, if there is one.</summary>
    private static int? FirstStepBack<T>(T[] values)
        where T : IComparable<T>
    {
        for (int row = 1; row < values.Length; row++)
        {
            if (values[row].CompareTo(values[row - 1]) < 0)
            {
                return row;
            }
        }

        return null;
    }

    private long StartOf(Stamps stamps, DateOrder order) =>
        TimeColumn.Parse(call.Get("start", ""), order) is { } start && start.Kind == stamps.Kind
            ? start.Ticks
            : throw new ModelException(
                $"The start of the trace must be a {new Moment(0, stamps.Kind).KindName}, like the rows of "
                    + $"{File.Name}; not {InputFile.Quote(call.Get("start", ""))}."
            );

    private double[] Accumulate(double[] gaps)
    {
        if (call.Has("start"))
        {
            throw new ModelException($"{File.Name} has gaps, which count from time 0. Remove start=.");
        }

        double[] times = new double[gaps.Length];
        double time = 0;
        for (int row = 0; row < gaps.Length; row++)
        {
            time += gaps[row];
            times[row] = time;
        }

        return times;
    }

    private ModelException At(int row, string fault)
    {
        (string text, int line) = table.Cells.ElementAt(row);
        return File.Error(line, $"{InputFile.Quote(text)} {fault}");
    }
}
