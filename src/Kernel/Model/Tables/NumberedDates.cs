using System.Globalization;

namespace Warpline.Tables;

/// <summary>Dates that are written as one number: a spreadsheet's count of days, or a Unix time.</summary>
internal static class NumberedDates
{
    // The first days of 2000 and of 2050, as a spreadsheet counts them.
    private const double EarliestLikelySerial = 36_526;
    private const double LatestLikelySerial = 54_789;

    // About the years 1990 and 2065, in seconds since 1970.
    private const double EarliestLikelyUnix = 6.3e8;
    private const double LatestLikelyUnix = 3e9;

    private static readonly (string Name, long InSecond)[] UnixUnits =
    [
        ("seconds", 1),
        ("milliseconds", 1000),
        ("microseconds", 1_000_000),
        ("nanoseconds", 1_000_000_000),
    ];

    /// <summary>Null if the numbers are simulated times.</summary>
    public static StampSource? Of(Column column, double[] numbers, CallSyntax call, bool areGaps)
    {
        DateOrder? given = call.Get<DateOrder?>("dates", null);
        bool mayGuess = given is null && !areGaps && !call.Has("format");
        if (given == DateOrder.Serial)
        {
            return new StampSource([column], row => SerialDate(column, row)) { Kind = ", as a spreadsheet's dates" };
        }

        if (mayGuess && !call.Has("start") && numbers.All(n => n is >= EarliestLikelySerial and < LatestLikelySerial))
        {
            throw column.At(
                0,
                "is ambiguous: it may be a date that a spreadsheet saved as a number. "
                    + "Add dates=serial, or start=0 if these are simulated times."
            );
        }

        (string? name, long inSecond) = Array.Find(UnixUnits, unit =>
            numbers.All(number => number / unit.InSecond is >= EarliestLikelyUnix and < LatestLikelyUnix)
        );
        bool startsAtNumber = NumberColumn.IsNumber(call.Get("start", ""));
        if (given != DateOrder.Unix && (!mayGuess || name is null || startsAtNumber))
        {
            return null;
        }

        return new StampSource([column], row => UnixDate(column, row, Math.Max(1, inSecond)))
        {
            Kind = $", as Unix time in {name ?? "seconds"}",
        };
    }

    private static string SerialDate(Column column, Row row) =>
        Exact(column, row) is >= 1 and < 2_000_000 and var days
            ? StampText.Of(DateTime.FromOADate((double)days))
            : throw Wrong(column, row, "is no spreadsheet's date. Fix the row, or remove dates=serial.");

    private static string UnixDate(Column column, Row row, long inSecond) =>
        Exact(column, row) / inSecond is >= 0 and < 100_000_000_000 and var seconds
            ? StampText.Of(DateTime.UnixEpoch.AddTicks((long)(seconds * TimeSpan.TicksPerSecond)))
            : throw Wrong(column, row, "is no Unix time. Fix the row, or add format=number.");

    /// <summary>A double has too few digits for a Unix time with its fraction.</summary>
    private static decimal? Exact(Column column, Row row)
    {
        string text = NumberColumn.Plain(column.TextIn(row));
        return decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal number)
            ? number
            : null;
    }

    private static ModelException Wrong(Column column, Row row, string fault) =>
        column.Table.File.Error(row.Line, $"{InputFile.Quote(column.TextIn(row))} {fault}");
}
