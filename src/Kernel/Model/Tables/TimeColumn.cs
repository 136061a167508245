using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>
/// The order of the numbers in a date that ends with its year; or that dates are a spreadsheet's counts of days.
/// </summary>
internal enum DateOrder
{
    Dmy,
    Mdy,
    Serial,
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

    /// <summary>Whether a cell is a date with its month in English.</summary>
    public static bool IsWrittenDate(string text) =>
        MonthByName.IsMatch(text) && Parse(text, DateOrder.Dmy) is not null;

    /// <summary>Whether a cell is meant as a date or a time, rather than as a number.</summary>
    public static bool IsStamp(string text) =>
        text.Contains(':') || YearFirst.IsMatch(text) || YearLast.IsMatch(text) || MonthByName.IsMatch(text);

    public static bool IsClockTime(string text) => Clock.IsMatch(text);

    /// <summary>
    /// The order that some cell proves, or that points between the numbers imply. Null if both give dates, and they
    /// differ.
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

        if (YearLast.Match(text) is { Success: true } date)
        {
            (int month, int day) =
                order == DateOrder.Mdy
                    ? (Whole(date, "first"), Whole(date, "second"))
                    : (Whole(date, "second"), Whole(date, "first"));
            int year = Whole(date, "year");
            text = FormattableString.Invariant(
                $"{(year >= 100 ? year : year < 69 ? year + 2000 : year + 1900):D4}-{month:D2}-{day:D2}{date.Groups["rest"].Value}"
            );
        }

        // .NET would fill in what a date lacks from today's, so it gets only whole ones.
        return
            (YearFirst.IsMatch(text) || MonthByName.IsMatch(text))
            && DateTimeOffset.TryParse(
                text,
                CultureInfo.InvariantCulture,
                DateTimeStyles.AssumeUniversal,
                out DateTimeOffset stamp
            )
            ? new Moment(
                stamp.UtcTicks,
                Zone.IsMatch(text) ? MomentKind.DateWithATimeZone : MomentKind.DateWithNoTimeZone
            )
            : null;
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
        return new Moment(
            (long)((((hours * 60L) + Whole(clock, "minutes")) * 60 + seconds) * TimeSpan.TicksPerSecond),
            MomentKind.ClockTime
        );
    }

    private static int Whole(Match match, string group) =>
        int.Parse(match.Groups[group].ValueSpan, CultureInfo.InvariantCulture);
}
