using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Tables;

/// <summary>
/// Reads a column of numbers. The whole column decides what a point or a comma means, and no locale does.
/// </summary>
internal static partial class NumberColumn
{
    /// <summary>A number with thousands separators, which a fraction after another mark may follow.</summary>
    [GeneratedRegex(
        @"^[-+]?[1-9][0-9]{0,2}(?<group>[.,'’ \u00A0\u202F])[0-9]{3}(?>(?:\k<group>[0-9]{3})*)(?:(?!\k<group>)[.,][0-9]*)?$"
    )]
    private static partial Regex Grouped { get; }

    public static double[] Read(Column column)
    {
        CsvTable table = column.Table;
        char mark = (table.Mark ?? MarkOf(column)) == DecimalMark.Point ? '.' : ',';
        return [.. column.Cells.Select(cell => Parse(cell.Text, mark) ?? throw Unreadable(table.File, cell, mark))];
    }

    public static bool IsNumber(string text) => (Parse(text, '.') ?? Parse(text, ',')) is not null;

    /// <summary>A number that is known to be at least 1,000, with no grouping and with a decimal point.</summary>
    public static string Plain(string text)
    {
        Group group = Grouped.Match(text).Groups["group"];
        return (group.Success ? text.Replace(group.Value, "", StringComparison.Ordinal) : text).Replace(',', '.');
    }

    public static bool IsDigits(string text) => text.Length > 0 && !text.AsSpan().ContainsAnyExceptInRange('0', '9');

    private static char OtherMark(char mark) => mark == '.' ? ',' : '.';

    private static ModelException Unreadable(InputFile file, (string Text, int Line) cell, char mark)
    {
        string quoted = InputFile.Quote(cell.Text);
        if (Parse(cell.Text, OtherMark(mark)) is null)
        {
            return file.Error(cell.Line, $"{quoted} is not a number. Fix it, or start the row with # to leave it out.");
        }

        string markName = mark == '.' ? "point" : "comma";
        return file.Error(
            cell.Line,
            $"{quoted} does not go with this column's decimal {markName}. Write all its numbers one way."
        );
    }

    private static double? Parse(string text, char mark)
    {
        if (Grouped.Match(text).Groups["group"] is { Success: true } group && group.Value[0] != mark)
        {
            text = text.Replace(group.Value, "", StringComparison.Ordinal);
        }

        if (text.Contains(OtherMark(mark)))
        {
            return null;
        }

        text = text.Replace(mark, '.');
        bool isNumber = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number);
        return isNumber && double.IsFinite(number) ? number : null;
    }

    /// <summary>
    /// The first number that can be read only one way decides. If there is none, the separator decides: semicolons go
    /// with decimal commas, and all else with points. A number such as 1,234 that has the other mark is then refused.
    /// </summary>
    private static DecimalMark MarkOf(Column column)
    {
        CsvTable table = column.Table;
        (string Text, int Line)? doubtful = null;
        foreach ((string text, int line) in column.Cells)
        {
            double? withPoint = Parse(text, '.');
            double? withComma = Parse(text, ',');
            if (withPoint.HasValue != withComma.HasValue)
            {
                return withPoint is null ? DecimalMark.Comma : DecimalMark.Point;
            }

            if (withPoint != withComma && text.Contains(',') != table.IsContinental)
            {
                doubtful ??= (text, line);
            }
        }

        if (doubtful is not { } cell)
        {
            return table.IsContinental ? DecimalMark.Comma : DecimalMark.Point;
        }

        throw table.File.Error(
            cell.Line,
            $"{InputFile.Quote(cell.Text)} is ambiguous: "
                + $"its {(table.IsContinental ? "point" : "comma")} may mark decimals or thousands. "
                + "Add decimal=point or decimal=comma."
        );
    }
}
