using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>
/// The order of the numbers in a date; or that dates are a spreadsheet's counts of days, or Unix times.
/// </summary>
internal enum DateOrder
{
    Dmy,
    Mdy,
    Ymd,
    Serial,
    Unix,
}

/// <summary>What a time stamp says. Only those of one kind can be compared.</summary>
internal enum MomentKind
{
    ClockTime,
    DateWithNoTimeZone,
    DateWithATimeZone,
}

/// <summary>A time stamp, in ticks of 100 ns.</summary>
internal readonly record struct Moment(long Ticks, MomentKind Kind)
{
    public string KindName => Names.Kebab(Kind.ToString()).Replace('-', ' ');
}

/// <summary>
/// Reads a column of dates and times. The whole column decides whether the day or the month is first, and no locale
/// does.
/// </summary>
internal static partial class TimeColumn
{
    private const int Longest = 100;

    /// <summary>A year of two digits is in the 1900s from this on, and else in the 2000s.</summary>
    private const int PivotYear = 69;

    [GeneratedRegex(
        @"^(?<hours>[0-9]{1,6}):(?<minutes>[0-5][0-9])(?::(?<seconds>[0-5][0-9](?:[.,][0-9]+)?))? ?(?<half>[AP]M)?$",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Clock { get; }

    [GeneratedRegex(
        @"^(?<first>[0-9]{1,2})(?<mark>[./-])(?<second>[0-9]{1,2})\k<mark>(?<year>[0-9]{4}|[0-9]{2})(?<rest>[ ,T].*)?$"
    )]
    private static partial Regex YearLast { get; }

    [GeneratedRegex(@"^[0-9]{4}([./-])[0-9]{1,2}\1[0-9]{1,2}(?![0-9])")]
    private static partial Regex YearFirst { get; }

    [GeneratedRegex(
        @"^(?:[a-z]{3,9},? )?(?:[0-9]{1,2}\.?[ -][a-z]{3,9}\.?,?[ -][0-9]{2,4}|[a-z]{3,9}\.? [0-9]{1,2},? [0-9]{4})(?![0-9:])",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex MonthByName { get; }

    [GeneratedRegex(@":[0-9]{2}(?:[.,][0-9]+)? ?(?:[AP]M ?)?(?:Z|GMT|[-+][0-9]{2}(?::?[0-9]{2})?)$")]
    private static partial Regex Zone { get; }

    [GeneratedRegex(@"[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM)$")]
    private static partial Regex Midnight { get; }

    [GeneratedRegex(@" 24:00(?::00)?$")]
    private static partial Regex EndOfDay { get; }

    public static string WithoutMidnight(string date) => Midnight.Replace(date, "");

    /// <summary>Whether a cell is a date or a time, with its numbers in some order.</summary>
    public static bool MayBeRead(string text) =>
        (Parse(text, DateOrder.Dmy) ?? Parse(text, DateOrder.Mdy) ?? Parse(text, DateOrder.Ymd)) is not null;

    /// <summary>Whether a date has three numbers of two digits at most, so that the year may be the first.</summary>
    public static bool HasShortYear(string text) => YearLast.Match(text).Groups["year"].Length == 2;

    /// <summary>Whether a cell is a date with its month in English.</summary>
    public static bool IsWrittenDate(string text) =>
        MonthByName.IsMatch(text) && Parse(text, DateOrder.Dmy) is not null;

    /// <summary>Whether a cell is meant as a date or a time, rather than as a number.</summary>
    public static bool IsStamp(string text) =>
        text.Contains(':') || YearFirst.IsMatch(text) || YearLast.IsMatch(text) || MonthByName.IsMatch(text);

    public static bool IsClockTime(string text) => Clock.IsMatch(text);

    /// <summary>
    /// Whether the day or the month is first. A number above 12 decides, and so do points between the numbers, which
    /// put the day first. Returns null if nothing decides and it matters; <paramref name="doubtful"/> is then such a
    /// cell.
    /// </summary>
    public static DateOrder? OrderOf(IEnumerable<(string Text, int Line)> cells, out (string Text, int Line)? doubtful)
    {
        doubtful = null;
        foreach ((string text, int line) in cells)
        {
            if (YearLast.Match(text) is not { Success: true } date)
            {
                continue;
            }

            int first = Whole(date, "first");
            int second = Whole(date, "second");
            if (second > 12)
            {
                return DateOrder.Mdy;
            }

            if (first > 12 || date.Groups["mark"].Value == ".")
            {
                return DateOrder.Dmy;
            }

            if (first != second)
            {
                doubtful ??= (text, line);
            }
        }

        return doubtful is null ? DateOrder.Dmy : null;
    }

    public static Moment? Parse(string text, DateOrder order)
    {
        if (text.Length > Longest)
        {
            return null;
        }

        text = text.Replace('\u202F', ' ')
            .Replace('\u00A0', ' ')
            .ToUpperInvariant()
            .Replace("UTC", "GMT", StringComparison.Ordinal);
        if (Clock.Match(text) is { Success: true } clock)
        {
            return ParseClock(clock);
        }

        if (EndOfDay.Match(text) is { Success: true } end)
        {
            return Parse(text[..end.Index], order) is { } day
                ? day with
                {
                    Ticks = day.Ticks + TimeSpan.TicksPerDay,
                }
                : null;
        }

        if (YearLast.Match(text) is { Success: true } date)
        {
            text = WithYearFirst(date, order);
        }

        // .NET would fill in what a date lacks from today's, so it gets only whole ones.
        if (!YearFirst.IsMatch(text) && !MonthByName.IsMatch(text))
        {
            return null;
        }

        if (!DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out var stamp))
        {
            return null;
        }

        MomentKind kind = Zone.IsMatch(text) ? MomentKind.DateWithATimeZone : MomentKind.DateWithNoTimeZone;
        return new Moment(stamp.UtcTicks, kind);
    }

    private static string WithYearFirst(Match date, DateOrder order)
    {
        int month = Whole(date, order == DateOrder.Mdy ? "first" : "second");
        int day = Whole(
            date,
            order switch
            {
                DateOrder.Mdy => "second",
                DateOrder.Ymd => "year",
                _ => "first",
            }
        );
        int year = Whole(date, order == DateOrder.Ymd ? "first" : "year");
        if (year < 100)
        {
            year += year < PivotYear ? 2000 : 1900;
        }

        return FormattableString.Invariant($"{year:D4}-{month:D2}-{day:D2}{date.Groups["rest"].Value}");
    }

    private static Moment? ParseClock(Match clock)
    {
        int hours = Whole(clock, "hours");
        if (clock.Groups["half"] is { Success: true } half)
        {
            if (hours > 12)
            {
                return null;
            }

            hours = (hours % 12) + (half.Value == "PM" ? 12 : 0);
        }

        decimal seconds = decimal.Parse(
            "0" + clock.Groups["seconds"].Value.Replace(',', '.'),
            CultureInfo.InvariantCulture
        );
        long minutes = (hours * 60L) + Whole(clock, "minutes");
        return new Moment((long)(((minutes * 60) + seconds) * TimeSpan.TicksPerSecond), MomentKind.ClockTime);
    }

    private static int Whole(Match match, string group) =>
        int.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture);
}
