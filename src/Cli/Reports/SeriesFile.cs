using System.Globalization;
using Warpline.Tables;

namespace Warpline.Cli.Reports;

/// <summary>One statistic's line: a tally's or a level's mean in each interval, or a counter's count.</summary>
internal sealed record Curve(string Statistic, string Figure, List<(double X, double Y)> Points);

/// <summary>Reads <c>series.csv</c> back, also after a spreadsheet has saved it.</summary>
internal sealed class SeriesFile
{
    private const string Advice = "Put the run's own file back, or remove it.";

    private static readonly string[] Header = ["time", "statistic", "figure", "value"];

    private readonly InputFile file;
    private readonly char separator;

    /// <summary>The header, and the rows below it.</summary>
    private readonly Row[] rows;

    private readonly int timeColumn;
    private readonly int statisticColumn;
    private readonly int figureColumn;
    private readonly int valueColumn;
    private readonly bool hasDecimalCommas;

    private SeriesFile(InputFile file)
    {
        this.file = file;
        separator = CsvRows.SeparatorOf(file);
        rows = [.. CsvRows.Read(file, separator).SkipWhile(row => !IsHeader(row))];
        if (rows.Length == 0)
        {
            throw new ModelException($"{file.Name} lacks the header {string.Join(',', Header)}. {Advice}");
        }

        timeColumn = ColumnOf("time");
        statisticColumn = ColumnOf("statistic");
        figureColumn = ColumnOf("figure");
        valueColumn = ColumnOf("value");

        // Both columns share one decimal mark, or a point between thousands could pass for a decimal point. This is
        // simpler than NumberColumn's rule on purpose. Warpline wrote this file with no marks between thousands, so
        // 1.125 is not ambiguous here, and a report has no option by which a user could settle it.
        hasDecimalCommas =
            separator != ',' && rows.Any(row => row[timeColumn].Contains(',') || row[valueColumn].Contains(','));
    }

    public static Curve[] Read(InputFile file) => new SeriesFile(file).ReadCurves();

    private static bool IsHeader(Row row) => !Header.Except(row.Cells.Select(CsvTable.Key)).Any();

    /// <summary>The writer puts an apostrophe before a name that a spreadsheet would take for a formula.</summary>
    private static string Unescape(string name) => name is ['\'', '=' or '+' or '-' or '@', ..] ? name[1..] : name;

    private int ColumnOf(string heading) => Array.FindIndex(rows[0].Cells, cell => CsvTable.Key(cell) == heading);

    private Curve[] ReadCurves()
    {
        OrderedDictionary<(string Statistic, string Figure), Curve> curves = [];
        foreach (Row row in rows.Skip(1))
        {
            string statistic = Unescape(row[statisticColumn]);
            string figure = row[figureColumn].ToLowerInvariant();
            if (!curves.TryGetValue((statistic, figure), out Curve? curve))
            {
                curve = new Curve(statistic, figure, []);
                curves[(statistic, figure)] = curve;
            }

            double time = Number(row, timeColumn);
            double value = row[valueColumn].Length == 0 ? double.NaN : Number(row, valueColumn);
            curve.Points.Add((time, value));
        }

        return [.. curves.Values.Where(IsDrawn)];

        bool IsDrawn(Curve curve)
        {
            bool hasMean = curves.ContainsKey((curve.Statistic, "mean"));
            return curve.Figure == (hasMean ? "mean" : "count");
        }
    }

    private double Number(Row row, int column)
    {
        string text = row[column];
        bool hasOtherMark = text.Contains(hasDecimalCommas ? '.' : ',');
        bool hasExtraCells = row.Cells.Length > rows[0].Cells.Length;
        bool isNumber = double.TryParse(text.Replace(',', '.'), CultureInfo.InvariantCulture, out double number);
        if (isNumber && !hasOtherMark && !hasExtraCells)
        {
            return number;
        }

        string line = InputFile.Quote(string.Join(separator, row.Cells));
        throw file.Error(
            row.Line,
            $"{line} is not a time, a statistic, a figure and a number, with no mark between thousands. {Advice}"
        );
    }
}
