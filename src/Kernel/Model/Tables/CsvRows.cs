using System.Text;

namespace Warpline.Tables;

/// <summary>A record's trimmed cells, without the empty ones at its end, and the line that it starts on.</summary>
internal readonly record struct Row(string[] Cells, int Line)
{
    public string this[int column] => column < Cells.Length ? Cells[column] : "";
}

/// <summary>
/// Cuts CSV into records, as RFC 4180 has it but with any separator. Blank rows and # comments are left out.
/// </summary>
internal static class CsvRows
{
    public const int MaxRows = 5_000_000;
    public const int MaxColumns = 1000;

    /// <summary>The separator of a file with one column.</summary>
    public const char None = '\n';

    // How much of a file's end is looked at to find its separator.
    private const int SampleCharacters = 100_000;
    private const int SampleRows = 100;

    /// <summary>
    /// The separator that a <c>sep=</c> line declares, else the one that occurs equally often in the most rows. The
    /// last rows are looked at, because the first may be a title.
    /// </summary>
    public static char SeparatorOf(string text)
    {
        if (text.AsSpan().TrimStart() is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', var declared, ..])
        {
            return declared;
        }

        string ending = text[Math.Max(0, text.TrimEnd().Length - SampleCharacters)..];
        string[] sample =
        [
            .. ending
                .Split('\n')
                .Where(line => line.Trim() is [not '#', ..])
                .TakeLast(SampleRows)
                .Select(WithoutQuotedParts),
        ];
        return ";\t|,".MaxBy(separator => RowsThatAgree(sample, separator));
    }

    /// <summary>Reads lazily, so that a long file's other columns are never all in memory.</summary>
    public static IEnumerable<Row> Read(InputFile file, string text, char separator)
    {
        List<string> cells = [];
        int at = 0;
        int line = 1;
        int rows = 0;
        while (at < text.Length)
        {
            int start = at;
            cells.Clear();
            bool comment = IsComment(text.AsSpan(at), separator);
            bool rowHasEnded = false;
            while (!rowHasEnded && cells.Count <= MaxColumns)
            {
                string? cell = comment ? ReadUnquoted(text, ref at, None) : ReadCell(text, ref at, separator);
                if (cell is null)
                {
                    throw file.Error(line, "A quote opens here and never closes. Close it, or remove it.");
                }

                cells.Add(cell);
                rowHasEnded = at >= text.Length || text[at] == '\n';
                at++;
            }

            if (cells.Count > MaxColumns)
            {
                throw file.Error(line, $"A table may have at most {MaxColumns} columns.");
            }

            int used = comment ? 0 : cells.FindLastIndex(cell => cell.Length > 0) + 1;
            if (used > 0)
            {
                rows++;
                if (rows > MaxRows)
                {
                    throw file.Error(line, $"A table may have at most {MaxRows} rows.");
                }

                yield return new Row([.. cells.Take(used)], line);
            }

            line += text.AsSpan(start..Math.Min(at, text.Length)).Count('\n');
        }
    }

    private static string WithoutQuotedParts(string line) =>
        string.Concat(line.Split('"').Where((_, piece) => piece % 2 == 0));

    /// <summary>The most rows that have the same number of a separator, other than none.</summary>
    private static int RowsThatAgree(string[] rows, char separator) =>
        rows.Select(row => row.Count(c => c == separator))
            .Where(count => count > 0)
            .CountBy(count => count)
            .Select(alike => alike.Value)
            .DefaultIfEmpty()
            .Max();

    private static bool IsComment(ReadOnlySpan<char> row, char separator)
    {
        if (row.TrimStart(" \t") is not ['#', .. var rest])
        {
            return false;
        }

        // '#' alone heads a column of row numbers. A spreadsheet's error must be reported, and not skipped.
        bool isHeading = separator != None && rest.StartsWith(separator);
        bool isSpreadsheetError = rest.StartsWith("N/A") || rest.StartsWith("VALUE!") || rest.StartsWith("REF!");
        return !isHeading && !isSpreadsheetError;
    }

    private static string ReadUnquoted(string text, ref int at, char separator)
    {
        int start = at;
        int length = text.AsSpan(at).IndexOfAny(separator, '\n');
        at = length < 0 ? text.Length : at + length;
        return text.AsSpan(start..at).Trim().ToString();
    }

    /// <summary>Reads up to the next separator or line end. Returns null if a quote never closes.</summary>
    private static string? ReadCell(string text, ref int at, char separator)
    {
        while (at < text.Length && text[at] == ' ' && separator != ' ')
        {
            at++;
        }

        if (at == text.Length || text[at] != '"')
        {
            return ReadUnquoted(text, ref at, separator);
        }

        var cell = new StringBuilder();
        while (true)
        {
            int close = text.IndexOf('"', at + 1);
            if (close < 0)
            {
                return null;
            }

            cell.Append(text.AsSpan((at + 1)..close));
            at = close + 1;
            if (at == text.Length || text[at] != '"')
            {
                return cell.Append(ReadUnquoted(text, ref at, separator)).ToString().Trim();
            }

            // Two quotes in a row stand for one.
            cell.Append('"');
        }
    }
}
