using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>Which units the two numbers of a duration such as 03:30 have.</summary>
internal enum DurationParts
{
    HoursMinutes,
    MinutesSeconds,
}

/// <summary>Reads a column of durations: plain numbers, or hours, minutes and seconds.</summary>
internal static partial class DurationColumn
{
    [GeneratedRegex(
        @"^(?:(?<days>[0-9]{1,5})(?: days?,? |\.))?(?<a>[0-9]{1,6}):(?<b>[0-5]?[0-9])"
            + @"(?::(?<c>[0-5]?[0-9]))?(?:[.,](?<fraction>[0-9]{1,9}))?$"
    )]
    private static partial Regex Written { get; }

    public static bool IsWritten(string text) => Written.IsMatch(text);

    /// <param name="column">The column.</param>
    /// <param name="call">The trace or distribution, for its arguments.</param>
    /// <param name="unit">
    /// What a unit of simulated time stands for, if that is known. Numbers under a heading that names another unit are
    /// then converted.
    /// </param>
    /// <returns>The durations, and their unit in words, which is empty if they were taken as they stand.</returns>
    public static (double[] Values, string Unit) Read(Column column, CallSyntax call, TimeUnit? unit)
    {
        if (column.Sample is [var first, ..] && IsWritten(first))
        {
            TimeUnit wanted = unit ?? TimeUnit.Seconds;
            DurationParts? parts = call.Get<DurationParts?>("two-parts", null);
            double[] ticks = [.. column.Cells.Select(cell => TicksOf(column.Table.File, cell, parts))];
            return ([.. ticks.Select(value => value / (long)wanted)], $" in {wanted.Word()}");
        }

        double[] numbers = NumberColumn.Read(column);
        return unit is { } to && Headings.UnitOf(column.Heading) is { } own && own != to
            ? ([.. numbers.Select(value => value * (long)own / (long)to)], $", turned from {own.Word()} to {to.Word()}")
            : (numbers, "");
    }

    private static double TicksOf(InputFile file, (string Text, int Line) cell, DurationParts? parts)
    {
        Match match = Written.Match(cell.Text);
        if (!match.Success)
        {
            throw file.Error(cell.Line, $"{InputFile.Quote(cell.Text)} is not a duration. Write it as 00:03:30.");
        }

        bool hasThree = match.Groups["c"].Success;
        if (!hasThree && parts is null)
        {
            throw file.Error(
                cell.Line,
                $"{InputFile.Quote(cell.Text)} is ambiguous. Add two-parts=minutes-seconds or two-parts=hours-minutes."
            );
        }

        decimal fraction = decimal.Parse($"0.{match.Groups["fraction"].Value}0", CultureInfo.InvariantCulture);
        decimal sixtieths = (Part("a") * 60) + Part("b");
        decimal seconds = hasThree ? (sixtieths * 60) + Part("c") + fraction : sixtieths + fraction;
        if (!hasThree && parts == DurationParts.HoursMinutes)
        {
            seconds *= 60;
        }

        return (double)((seconds * TimeSpan.TicksPerSecond) + (Part("days") * TimeSpan.TicksPerDay));

        decimal Part(string name) => decimal.Parse($"0{match.Groups[name].Value}", CultureInfo.InvariantCulture);
    }
}
