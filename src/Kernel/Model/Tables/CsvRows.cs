using System.Runtime.InteropServices;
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
    public const int MaxRows = 50_000_000;
    public const int MaxColumns = 1000;

    /// <summary>The separator of a file with one column.</summary>
    public const char None = '\n';

    // The separator is found in the last rows of a file's first lines.
    private const int SampleLines = 10_000;
    private const int SampleRows = 100;

    private const int MaxLinesInRow = 1000;

    /// <summary>
    /// The separator that a <c>sep=</c> line declares, else the one that occurs equally often in the most rows. The
    /// first rows count least, because they may be a title.
    /// </summary>
    public static char SeparatorOf(InputFile file)
    {
        string[] lines = [.. file.ReadLines().Where(line => !string.IsNullOrWhiteSpace(line)).Take(SampleLines)];
        if (lines.FirstOrDefault().AsSpan().TrimStart() is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', var declared, ..])
        {
            return declared;
        }

        if (LogLines.AreSo(lines.Take(SampleRows)))
        {
            return LogLines.Separator;
        }

        string[] sample =
        [
            .. lines.Where(line => line.Trim()[0] != '#').TakeLast(SampleRows).Select(WithoutQuotedParts),
        ];
        return ";\t|,".MaxBy(separator => RowsThatAgree(sample, separator));
    }

    /// <summary>Reads lazily, so that a long file is never all in memory.</summary>
    public static IEnumerable<Row> Read(InputFile file, char separator)
    {
        int rows = 0;
        foreach (Row row in separator == LogLines.Separator ? LogLines.Read(file) : Cut(file, separator))
        {
            rows++;
            yield return rows <= MaxRows
                ? row
                : throw file.Error(row.Line, $"A table may have at most {MaxRows} rows.");
        }
    }

    private static IEnumerable<Row> Cut(InputFile file, char separator)
    {
        List<string> cells = [];
        using IEnumerator<string> lines = file.ReadLines().GetEnumerator();
        int line = 0;
        while (lines.MoveNext())
        {
            line++;
            int first = line;
            string text = lines.Current;
            if (IsComment(text, separator))
            {
                continue;
            }

            cells.Clear();
            int at = 0;
            while (at <= text.Length)
            {
                int start = at;
                if (ReadCell(text, ref at, separator) is { } cell)
                {
                    cells.Add(cell);
                    at++;
                }
                else if (line - first < MaxLinesInRow && lines.MoveNext())
                {
                    line++;
                    text = $"{text.AsSpan(start)}\n{lines.Current}";
                    at = 0;
                }
                else
                {
                    throw file.Error(first, "A quote opens here and never closes. Close it, or remove it.");
                }

                if (cells.Count > MaxColumns)
                {
                    throw file.Error(first, $"A table may have at most {MaxColumns} columns.");
                }
            }

            int used = cells.FindLastIndex(cell => cell.Length > 0) + 1;
            if (used > 0)
            {
                yield return new Row([.. CollectionsMarshal.AsSpan(cells)[..used]], first);
            }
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
