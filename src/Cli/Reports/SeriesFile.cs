using Warpline.Tables;

namespace Warpline.Cli.Reports;

/// <summary>One statistic's line: a tally's or a level's mean in each interval, or a counter's count.</summary>
internal sealed record Curve(string Statistic, string Figure, List<(double X, double Y)> Points);

/// <summary>Reads <c>series.csv</c> back, also after a spreadsheet has saved it.</summary>
internal static class SeriesFile
{
    public static Curve[] Read(InputFile file)
    {
        string text = file.ReadText();
        char separator = CsvRows.SeparatorOf(text);
        OrderedDictionary<(string Statistic, string Figure), Curve> curves = [];
        bool headed = false;
        foreach (Row row in CsvRows.Read(file, text, separator))
        {
            if (headed)
            {
                // The writer puts an apostrophe before a name that looks like a formula.
                (string Name, string Figure) key = (row[1] is ['\'', '=' or '+' or '-' or '@', ..] ? row[1][1..] : row[1], row[2].ToLowerInvariant());
                if (!curves.TryGetValue(key, out Curve? curve)) curves[key] = curve = new Curve(key.Name, key.Figure, []);
                curve.Points.Add((Number(row, 0), row[3].Length == 0 ? double.NaN : Number(row, 3)));
            }

            headed |= row.Cells.Select(CsvTable.Key).SequenceEqual(["time", "statistic", "figure", "value"]);
        }

        return headed
            ? [.. curves.Values.Where(curve => curve.Figure == "mean" || (curve.Figure == "count" && !curves.ContainsKey((curve.Statistic, "mean"))))]
            : throw new ModelException($"{file.Name} lacks the header time,statistic,figure,value. Put the run's own file back, or remove it.");

        double Number(Row row, int column) => double.TryParse(row[column].Replace(',', '.'), System.Globalization.CultureInfo.InvariantCulture, out double number) && (separator != ',' || !row[column].Contains(',')) && row.Cells.Length <= 4
            ? number
            : throw file.Error(row.Line, $"{InputFile.Quote(string.Join(separator, row.Cells))} is not a time, a statistic, a figure and a number. Put the run's own file back, or remove it.");
    }
}
