using System.Globalization;

namespace Warpline.Tables;

/// <summary>Where each row's time stamp is in a table: in one column, or in a date and a time of day.</summary>
/// <param name="Columns">The columns that it takes. Errors quote the last.</param>
/// <param name="TextOf">A row's stamp, in a form that <see cref="TimeColumn"/> reads.</param>
internal sealed record StampSource(Column[] Columns, Func<Row, string> TextOf)
{
    /// <summary>What kind of stamps they are, if the file does not make that plain.</summary>
    public string Kind { get; init; } = "";

    public IEnumerable<(string Text, int Line)> Cells => Columns[0].Table.Rows.Select(row => (TextOf(row), row.Line));

    /// <summary>The column of a trace that has its times, where no argument names it.</summary>
    public static Column Choose(CsvTable table, string[] usual)
    {
        Column? headed = table.WithHeading(usual);
        Column[] stamps = [.. table.Columns.Where(column => HoldsStamps(column) && !IsDuration(column))];
        if (headed is not null && !HoldsStamps(headed) && Headings.Count.IsMatch(headed.Key))
        {
            // 'arrivals' beside a column of times is how many came.
            Column? period = table.Columns.FirstOrDefault(column => Headings.Period.IsMatch(column.Key));
            if (stamps.Length == 0)
            {
                return period ?? headed;
            }

            headed = null;
        }

        if (headed is not null)
        {
            return headed;
        }

        Column[] timed = [.. stamps.Where(column => !HoldsDates(column))];
        Column[] rivals = timed.Length > 0 ? timed : stamps;
        return OneOf(rivals) ?? PeriodOfCounts(table) ?? table.OnlyWithValues();
    }

    /// <summary>Null if the column has plain numbers.</summary>
    public static StampSource? Of(Column column, CallSyntax call)
    {
        string? format = call.Get<string?>("format", null);
        if (string.Equals(format, "number", StringComparison.OrdinalIgnoreCase))
        {
            return null;
        }

        if (format is not null)
        {
            var given = new StampFormat(format);
            var own = new StampSource([column], row => given.Standard(column.Table.File, column.TextIn(row), row.Line));
            return given.HasDate ? own : own.After(DatesFor(column, call));
        }

        string first = StampText.Standard(column.Cells.First().Text);
        if (TimeColumn.IsClockTime(first))
        {
            return Whole(column).After(DatesFor(column, call));
        }

        if (HoldsDates(column))
        {
            return WithTimeOfDay(column, call);
        }

        return TimeColumn.IsStamp(first) ? Whole(column) : OfDigits(column, call);
    }

    public static bool HoldsStamps(Column column) =>
        column.Holds(cell => TimeColumn.MayBeRead(StampText.Standard(cell))) || HoldsDates(column);

    private static bool HoldsDates(Column column) =>
        Headings.Date.IsMatch(column.Key) && column.Holds(cell => cell.Length >= 6 && NumberColumn.IsDigits(cell))
            ? column.Holds(cell => TimeColumn.MayBeRead(StampText.DateOfDigits(cell)))
            : column.Holds(cell => !cell.Contains(':') && IsDateAlone(StampText.Standard(cell)));

    /// <summary>A spreadsheet writes a date with the time of midnight.</summary>
    private static bool HoldsMidnights(Column column) =>
        column.Holds(cell =>
            TimeColumn.Parse(cell, DateOrder.Dmy) is { Kind: MomentKind.DateWithNoTimeZone } moment
                ? moment.Ticks % TimeSpan.TicksPerDay == 0
                : TimeColumn.Parse(cell, DateOrder.Mdy) is { Kind: MomentKind.DateWithNoTimeZone, Ticks: var ticks }
                    && ticks % TimeSpan.TicksPerDay == 0
        );

    private static bool IsDateAlone(string text) => !text.Contains(':') && TimeColumn.MayBeRead(text);

    private static bool IsDuration(Column column) =>
        !Headings.Beginning.IsMatch(column.Key)
        && (Headings.Duration.IsMatch(column.Key) || Headings.Wait.IsMatch(column.Key))
        && column.Holds(DurationColumn.IsWritten);

    /// <summary>The only column, or the only one whose heading speaks of a beginning.</summary>
    private static Column? OneOf(Column[] columns) =>
        columns is [Column only] ? only
        : columns.Where(column => Headings.Beginning.IsMatch(column.Key)).ToArray() is [Column begins] ? begins
        : null;

    private static Column? PeriodOfCounts(CsvTable table) =>
        table.Columns.Any(column => Headings.Count.IsMatch(column.Key))
        && table.Columns.Where(column => Headings.Period.IsMatch(column.Key)).ToArray() is [Column only]
            ? only
            : null;

    private static StampSource Whole(Column column) => new([column], row => StampText.Standard(column.TextIn(row)));

    private static StampSource Dates(Column column) =>
        new([column], row =>
            TimeColumn.WithoutMidnight(StampText.Standard(StampText.DateOfDigits(column.TextIn(row))))
        );

    /// <summary>The dates that go with a column of clock times, if the table has any.</summary>
    private static StampSource? DatesFor(Column clock, CallSyntax call)
    {
        CsvTable table = clock.Table;
        if (call.Get<string?>("date-column", null) is { } named)
        {
            return named.Equals("none", StringComparison.OrdinalIgnoreCase) ? null : Dates(table.Named(named));
        }

        Column[] dates = [.. table.Columns.Where(one => one != clock && (HoldsDates(one) || HoldsMidnights(one)))];
        if (dates.Length == 0)
        {
            return DatesInParts(table);
        }

        string twin = clock.Key.Replace("time", "date", StringComparison.Ordinal);
        Column? chosen = new[] { twin, "date", "arrivaldate", "day" }
            .Select(key => Array.Find(dates, column => key.Length > 0 && column.Key == key))
            .FirstOrDefault(column => column is not null)
            ?? OneOf(dates);
        return chosen is not null
            ? Dates(chosen)
            : throw table.AtHeader(
                $"It is ambiguous which dates go with the times of {clock}. Add date-column= with one of: "
                    + $"{List(dates)}."
            );
    }

    private static StampSource? DatesInParts(CsvTable table)
    {
        Column? year = table.WithHeading("year");
        if (
            table.WithHeading("month") is not { } month
            || table.WithHeading("day", "dayofmonth", "date") is not { } day
            || !day.Holds(NumberColumn.IsDigits)
        )
        {
            return null;
        }

        return new StampSource(year is null ? [month, day] : [year, month, day], row =>
        {
            string inYear = year?.TextIn(row) ?? StampText.UnknownYear;
            return NumberColumn.IsDigits(month.TextIn(row))
                ? $"{inYear}-{month.TextIn(row)}-{day.TextIn(row)}"
                : $"{day.TextIn(row)} {month.TextIn(row)} {inYear}";
        });
    }

    /// <summary>Joins a column of dates to the clock times or hours beside it, if there are any.</summary>
    private static StampSource WithTimeOfDay(Column dates, CallSyntax call)
    {
        CsvTable table = dates.Table;
        Column[] clocks =
        [
            .. table.Columns.Where(column => column.Holds(TimeColumn.IsClockTime) && !IsDuration(column)),
        ];
        if (clocks.Length == 0)
        {
            Column? hours = table.WithHeading("hour", "hr", "hourofday");
            return hours is not null && HoldsHours(hours) ? Hours(hours).After(Dates(dates)) : Dates(dates);
        }

        if (call.Has("column"))
        {
            table.File.Warn(
                $"Only the dates are used, not the times of day in {clocks[0]}. To use both, name that column."
            );
            return Dates(dates);
        }

        return OneOf(clocks) is { } clock
            ? Whole(clock).After(Dates(dates))
            : throw table.AtHeader(
                $"It is ambiguous which times of day go with the dates. Add column= with one of: {List(clocks)}."
            );
    }

    private static bool HoldsHours(Column column) =>
        column.Holds(cell => int.TryParse(cell, CultureInfo.InvariantCulture, out int hour) && hour is >= 0 and <= 24);

    private static StampSource Hours(Column hours) =>
        hours.Table.WithHeading("minute", "min") is { } minutes
            ? new([hours, minutes], row => $"{hours.TextIn(row)}:{minutes.TextIn(row).PadLeft(2, '0')}")
            : new([hours], row => $"{hours.TextIn(row)}:00");

    /// <summary>Whole numbers are clock times beside a column of dates, if they have all the digits of such.</summary>
    private static StampSource? OfDigits(Column column, CallSyntax call)
    {
        if (
            !column.Holds(NumberColumn.IsDigits)
            || call.Get<DateOrder?>("dates", null) is DateOrder.Serial or DateOrder.Unix
        )
        {
            return null;
        }

        StampSource? dates = DatesFor(column, call);
        if (dates is not null && column.Key is "hour" or "hr" or "hourofday" && HoldsHours(column))
        {
            return Hours(column).After(dates);
        }

        bool isPadded = column.Sample.Any(cell => cell is ['0', _, _, _, ..]);
        if (dates is null && !isPadded)
        {
            return null;
        }

        int digits = column.Cells.Max(cell => cell.Text.Length) > 4 ? 6 : 4;
        if (!column.Cells.All(cell => StampText.IsClockOfDigits(cell.Text, digits)))
        {
            return null;
        }

        string format = digits == 6 ? "HHmmss" : "HHmm";
        if (dates is not null && column.Cells.All(cell => cell.Text.Length == digits) && (isPadded || digits == 6))
        {
            var clock = new StampSource([column], row => StampText.ClockOfDigits(column.TextIn(row), digits));
            return clock.After(dates) with { Kind = $", with times of day as {format}" };
        }

        bool mayBeClock = isPadded || column.Cells.Any(cell => cell.Text.Length >= digits - 1);
        return mayBeClock && !call.Has("gaps")
            ? throw column.At(0, $"is ambiguous: it may be a time of day. Add format={format}, or format=number.")
            : null;
    }

    private static string List(Column[] columns) =>
        string.Join(", ", columns.Take(20).Select(column => column.Argument));

    private StampSource After(StampSource? dates) =>
        dates is null ? this : new([.. dates.Columns, .. Columns], row => $"{dates.TextOf(row)} {TextOf(row)}");
}
