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

    public static double[] Read(CsvTable table)
    {
        char mark = (table.Mark ?? MarkOf(table)) == DecimalMark.Point ? '.' : ',';
        return
        [
            .. table.Cells.Select(cell =>
                Parse(cell.Text, mark)
                ?? throw table.File.Error(
                    cell.Line,
                    Parse(cell.Text, mark == '.' ? ',' : '.') is null
                        ? $"{InputFile.Quote(cell.Text)} is not a number. "
                            + $"Mend it, or start the row with # to leave it out."
                        : $"{InputFile.Quote(cell.Text)} does not go with this column's decimal "
                            + $"{(mark == '.' ? "point" : "comma")}. Write all its numbers one way."
                )
            ),
        ];
    }

    private static double? Parse(string text, char mark)
    {
        if (Grouped.Match(text).Groups["group"] is { Success: true } group && group.Value[0] != mark)
        {
            text = text.Replace(group.Value, "", StringComparison.Ordinal);
        }

        return
            !text.Contains(mark == '.' ? ',' : '.')
            && double.TryParse(
                text.Replace(mark, '.'),
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double number
            )
            && double.IsFinite(number)
            ? number
            : null;
    }

    /// <summary>
    /// The first number that can be read only one way decides. If none does, the separator's convention must agree with
    /// the marks.
    /// </summary>
    private static DecimalMark MarkOf(CsvTable table)
    {
        (string Text, int Line)? doubtful = null;
        foreach ((string text, int line) in table.Cells)
        {
            double? withPoint = Parse(text, '.');
            double? withComma = Parse(text, ',');
            if (withPoint is null != withComma is null)
            {
                return withPoint is null ? DecimalMark.Comma : DecimalMark.Point;
            }

            if (withPoint != withComma && text.Contains(',') != table.IsContinental)
            {
                doubtful ??= (text, line);
            }
        }

        return doubtful is not { } cell
            ? table.IsContinental
                ? DecimalMark.Comma
                : DecimalMark.Point
            : throw table.File.Error(
                cell.Line,
                $"{InputFile.Quote(cell.Text)} is ambiguous: "
                    + $"its {(table.IsContinental ? "point" : "comma")} may mark decimals or thousands. "
                    + $"Add decimal=point or decimal=comma."
            );
    }
}
