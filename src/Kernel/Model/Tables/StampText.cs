using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>Rewrites the stamps of logs and exports in forms that <see cref="TimeColumn"/> reads.</summary>
internal static partial class StampText
{
    /// <summary>Stands in for a year that a stamp leaves out. It is no leap year, like most.</summary>
    public const string UnknownYear = "1801";

    private const RegexOptions AnyCase = RegexOptions.IgnoreCase | RegexOptions.CultureInvariant;
    private const string Clock = "(?<clock>[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?)";

    [GeneratedRegex(
        @"^\[?(?<day>[0-9]{1,2})[/-]?(?<month>[a-z]{3})[/-]?(?<year>[0-9]{4})(?:[: ](?<rest>[^\]]*))?\]?$",
        AnyCase
    )]
    private static partial Regex Web { get; }

    [GeneratedRegex(
        @"^(?:[a-z]{3},? )?(?<month>[a-z]{3}) +(?<day>[0-9]{1,2}) "
            + Clock
            + @"(?<zone> (?:UTC|GMT|[-+][0-9]{4}))?(?: (?<year>[0-9]{4}))?$",
        AnyCase
    )]
    private static partial Regex YearAfterClock { get; }

    [GeneratedRegex(
        "^(?<year>(?:19|20)[0-9]{2})(?<month>0[1-9]|1[0-2])(?<day>[0-2][0-9]|3[01])"
            + @"[ T_-]?(?<hour>[01][0-9]|2[0-3]):?(?<minute>[0-5][0-9])(?::?(?<second>[0-5][0-9](?:\.[0-9]+)?))?"
            + "(?<zone>Z|[-+][0-9]{2}:?[0-9]{2})?$",
        AnyCase
    )]
    private static partial Regex Compact { get; }

    public static string Standard(string text)
    {
        if (text.Length is < 9 or > 100 || text[4] == '-')
        {
            return text;
        }

        if (Web.Match(text) is { Success: true } web)
        {
            return web.Result("${day} ${month} ${year} ${rest}").TrimEnd();
        }

        if (YearAfterClock.Match(text) is { Success: true } named)
        {
            string year = named.Groups["year"].Success ? named.Groups["year"].Value : UnknownYear;
            return named.Result("${day} ${month} " + year + " ${clock}${zone}");
        }

        if (Compact.Match(text) is { Success: true } compact)
        {
            string second = compact.Groups["second"].Success ? ":${second}" : "";
            return compact.Result("${year}-${month}-${day} ${hour}:${minute}" + second + "${zone}");
        }

        return text;
    }

    /// <summary>
    /// Puts marks between the parts of a date of 6 or 8 digits. A spreadsheet may have dropped a leading zero.
    /// </summary>
    public static string DateOfDigits(string text)
    {
        if (!NumberColumn.IsDigits(text) || text.Length is < 5 or > 8)
        {
            return text;
        }

        text = text.PadLeft(text.Length + (text.Length % 2), '0');
        bool yearIsFirst = text.Length == 8 && text[..2] is "19" or "20" && string.CompareOrdinal(text[4..6], "13") < 0;
        return yearIsFirst ? $"{text[..4]}-{text[4..6]}-{text[6..]}" : $"{text[..2]}/{text[2..4]}/{text[4..]}";
    }

    /// <summary>
    /// Puts colons between the parts of a clock time that has 4 or 6 digits when it is written in full.
    /// </summary>
    public static string ClockOfDigits(string text, int digits) =>
        NumberColumn.IsDigits(text) && text.Length <= digits
            ? string.Join(':', text.PadLeft(digits, '0').Chunk(2).Select(pair => new string(pair)))
            : text;

    public static bool IsClockOfDigits(string text, int digits) =>
        TimeColumn.Parse(ClockOfDigits(text, digits), DateOrder.Dmy)
            is { Kind: MomentKind.ClockTime, Ticks: <= TimeSpan.TicksPerDay };

    public static string Of(DateTime stamp) => stamp.ToString("O", CultureInfo.InvariantCulture);
}
