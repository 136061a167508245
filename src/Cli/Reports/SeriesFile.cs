using System.Globalization;
using Warpline.Tables;

namespace Warpline.Cli.Reports;

/// <summary>One statistic's line: a tally's or a level's mean in each interval, or a counter's count.</summary>
internal sealed record Curve(string Statistic, string Figure, List<(double X, double Y)> Points);

/// <summary>Reads <c>series.csv</c> back, also after a spreadsheet has saved it.</summary>
internal static class SeriesFile
{
    private static readonly string[] Header = ["time", "statistic", "figure", "value"];

    public static Curve[] Read(InputFile file)
    {
        string text = file.ReadText();
        char separator = CsvRows.SeparatorOf(text);
        Row[] rows =
        [
            .. CsvRows
                .Read(file, text, separator)
                .SkipWhile(row => Header.Except(row.Cells.Select(CsvTable.Key)).Any()),
        ];
        if (rows.Length == 0)
        {
            throw new ModelException(
                $"{file.Name} lacks the header {string.Join(',', Header)}. Put the run's own file back, or remove it."
            );
        }

        int[] at = [.. Header.Select(name => Array.FindIndex(rows[0].Cells, cell => CsvTable.Key(cell) == name))];
        int time = at[0];
        int statistic = at[1];
        int figure = at[2];
        int value = at[3];

        // One mark for the whole file, or a point between thousands would pass for a decimal one.
        bool commas = separator != ',' && rows.Any(row => row[time].Contains(',') || row[value].Contains(','));
        OrderedDictionary<(string Statistic, string Figure), Curve> curves = [];
        foreach (Row row in rows.Skip(1))
        {
            // The writer puts an apostrophe before a name that looks like a formula.
            (string Name, string Figure) key = (
                row[statistic] is ['\'', '=' or '+' or '-' or '@', ..] ? row[statistic][1..] : row[statistic],
                row[figure].ToLowerInvariant()
            );
            if (!curves.TryGetValue(key, out Curve? curve))
            {
                curves[key] = curve = new Curve(key.Name, key.Figure, []);
            }

            curve.Points.Add((Number(row, time), row[value].Length == 0 ? double.NaN : Number(row, value)));
        }

        return
        [
            .. curves.Values.Where(curve =>
                curve.Figure == "mean" || (curve.Figure == "count" && !curves.ContainsKey((curve.Statistic, "mean")))
            ),
        ];

        double Number(Row row, int column) =>
            !row[column].Contains(commas ? '.' : ',')
            && row.Cells.Length <= rows[0].Cells.Length
            && double.TryParse(row[column].Replace(',', '.'), CultureInfo.InvariantCulture, out double number)
                ? number
                : throw file.Error(
                    row.Line,
                    $"{InputFile.Quote(string.Join(separator, row.Cells))} is not a time, a statistic, a "
                        + $"figure and a number, with no mark between thousands. "
                        + $"Put the run's own file back, or remove it."
                );
    }
}
