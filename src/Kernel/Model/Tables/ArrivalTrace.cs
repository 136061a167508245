namespace Warpline.Tables;

/// <summary>
/// Reads <c>trace(FILE.csv)</c>: a column of times, of gaps between them, or of dates and clock times.
/// </summary>
internal sealed class ArrivalTrace(CallSyntax call, Column column)
{
    private const string Usage = "Write trace(FILE.csv).";

    private static readonly string[] Arguments =
    [
        "file",
        "column",
        "date-column",
        "format",
        "gaps",
        "decimal",
        "dates",
        "unit",
        "start",
        "duration",
        "two-parts",
        "class",
        "counts",
        "step",
    ];

    private Column[] used = [column];

    /// <summary>The time of each row, in the file's order.</summary>
    private double[] times = [];
    private TimeUnit? unit;
    private string reading = "";

    private InputFile File => column.Table.File;

    public static (RecordedTimes Times, TraceRows? Rows) Read(CallSyntax call, Func<string, InputFile> open)
    {
        call.CheckArguments(Arguments, Usage);
        if (call.Get("file", "") is not { Length: > 0 } path)
        {
            throw new ModelException($"A trace needs a file. {Usage}");
        }

        string[] usual = call.Get("gaps", false)
            ? [.. Headings.OfGaps, "time"]
            : [.. Headings.OfTimes, .. Headings.OfGaps];
        string? wanted = call.Get<string?>("column", null);
        var table = CsvTable.Read(open(path), wanted, call.Get<DecimalMark?>("decimal", null), usual);
        return new ArrivalTrace(call, wanted is null ? StampSource.Choose(table, usual) : table.Named(wanted)).Read();
    }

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

    private (RecordedTimes, TraceRows?) Read()
    {
        // 'interval' beside counts names each row's interval, and is no gap.
        bool namesIntervals =
            column.Key == "interval" && column.Table.Columns.Any(one => Headings.Count.IsMatch(one.Key));
        bool gaps = call.Get("gaps", Headings.OfGaps.Contains(column.Key) && !namesIntervals);
        StampSource? source = StampSource.Of(column, call);
        double[] numbers = source is null ? NumberColumn.Read(column) : [];
        source ??= NumberedDates.Of(column, numbers, call, gaps);
        RecordedTimes recorded = source is null ? ReadNumbers(numbers, gaps) : ReadStamps(source, gaps);

        var others = new OtherColumns(call, used, times, unit);
        TraceRows? rows = others.Read();
        double span = recorded.Times[^1] - recorded.Times[0] + (rows?.Step ?? 0);
        File.Explain(
            FormattableString.Invariant(
                $"{times.Length:N0} {(times.Length == 1 ? "row" : "rows")} over {span:#,0.######} "
            )
                + $"{unit?.Word() ?? "units of time"}; {(gaps ? "gaps" : "times")} from "
                + $"{string.Join(" and ", used.AsEnumerable())}{reading}{others.Reading}."
        );
        return (recorded, rows);
    }

    private RecordedTimes ReadNumbers(double[] numbers, bool gaps)
    {
        string[] onlyForStamps = ["unit", "dates"];
        if (onlyForStamps.FirstOrDefault(call.Has) is { } needless && !(needless == "unit" && call.Has("duration")))
        {
            throw new ModelException(
                $"{File.Name} has plain numbers, which are simulated times as they stand. "
                    + $"Remove {needless}=, which is for dates and clock times."
            );
        }

        double start = call.Get("start", 0.0);
        int early = Array.FindIndex(numbers, time => time < start);
        if (early >= 0)
        {
            throw column.At(
                early,
                $"is {(call.Has("start") ? "before the start" : "negative")}. Fix or remove the row."
            );
        }

        int? back = gaps ? null : FirstStepBack(numbers);
        if (back is not null && !call.Has("gaps") && !Headings.OfTimes.Contains(column.Key))
        {
            throw column.At(
                back.Value,
                "is less than the number before it, so it is ambiguous whether these are times or the gaps "
                    + "between them. Add gaps=true or gaps=false."
            );
        }

        Column? stamps = column.Table.Columns.FirstOrDefault(StampSource.HoldsStamps);
        bool isNamed = call.Has("column") || call.Has("format") || call.Has("gaps");
        if (back is not null && stamps is not null && !isNamed)
        {
            throw column.At(
                back.Value,
                $"is less than the number before it, so it is ambiguous whether {column} or {stamps} has the times. "
                    + "Add column= with one of them."
            );
        }

        unit = call.Get("unit", Headings.UnitOf(column.Heading));
        times = gaps ? Accumulate(numbers) : [.. numbers.Select(time => time - start)];
        return new RecordedTimes([.. times.Order()], call.ToString());
    }

    private RecordedTimes ReadStamps(StampSource source, bool gaps)
    {
        var reader = new StampReader(source, call.Get<DateOrder?>("dates", null));
        used = source.Columns;
        bool showsOrder = reader is { OrderMatters: true, Order: DateOrder.Dmy or DateOrder.Mdy or DateOrder.Ymd };
        reading = source.Kind + (showsOrder ? $", with dates={reader.Order}".ToLowerInvariant() : "");

        // Results show the unit, since the file does not say it.
        unit = call.Get("unit", TimeUnit.Seconds);
        long ticksInUnit = (long)unit.Value;
        string written = call.With("unit", unit.Value.Word()).ToString();
        long[] ticks = reader.Ticks;
        bool clock = reader.Kind == MomentKind.ClockTime;
        if (gaps)
        {
            times = clock
                ? Accumulate([.. ticks.Select(gap => (double)gap / ticksInUnit)])
                : throw column.At(0, "is a date, not a gap. Add gaps=false.");
            return new RecordedTimes(times, written);
        }

        if (clock && FirstStepBack(ticks) is { } back)
        {
            throw column.At(
                back,
                "is earlier than the time before it, so it is ambiguous whether it is on the next day. "
                    + "Add dates to the file, or sort it."
            );
        }

        var stamps = new Stamps([.. ticks.Order()], reader.Kind, ticksInUnit, reader.Doubt);

        // Within one day, and counted from the first row, the times are the same whichever date it is.
        bool isOneDay = stamps.Ticks[0] / TimeSpan.TicksPerDay == stamps.Ticks[^1] / TimeSpan.TicksPerDay;
        if (reader.Doubt is { } doubt && (call.Has("start") || !isOneDay))
        {
            throw new ModelException(doubt);
        }

        long start = call.Has("start") ? StartOf(stamps, reader.Order!.Value) : stamps.Ticks[0];
        int early = Array.FindIndex(ticks, stamp => stamp < start);
        if (early >= 0)
        {
            throw column.At(early, "is before the start. Remove the row, or start earlier.");
        }

        times = [.. ticks.Select(stamp => (double)(stamp - start) / ticksInUnit)];
        return new RecordedTimes(stamps.From(start), written) { Floating = call.Has("start") ? null : stamps };
    }

    private long StartOf(Stamps stamps, DateOrder order) =>
        TimeColumn.Parse(StampText.Standard(call.Get("start", "")), order) is { } start && start.Kind == stamps.Kind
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

        double[] sums = new double[gaps.Length];
        double time = 0;
        for (int row = 0; row < gaps.Length; row++)
        {
            time += gaps[row];
            sums[row] = time;
        }

        return sums;
    }
}
