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

    /// <summary>
    /// The separator that a <c>sep=</c> line declares, else the one that cuts most of the last rows alike.
    /// </summary>
    public static char SeparatorOf(string text)
    {
        if (text.AsSpan().TrimStart() is ['s' or 'S', 'e' or 'E', 'p' or 'P', '=', var declared, ..])
        {
            return declared;
        }

        string[] sample =
        [
            .. text[Math.Max(0, text.TrimEnd().Length - 100_000)..]
                .Split('\n')
                .Where(line => line.Trim() is [not '#', ..])
                .TakeLast(100),
        ];
        string[] unquoted =
        [
            .. sample.Select(line => string.Concat(line.Split('"').Where((_, piece) => piece % 2 == 0))),
        ];
        return ";\t|,".MaxBy(separator =>
            unquoted
                .Select(line => line.Count(c => c == separator))
                .Where(count => count > 0)
                .CountBy(count => count)
                .Select(alike => alike.Value)
                .DefaultIfEmpty()
                .Max()
        );
    }

    /// <summary>Reads lazily, so that a long file's other columns are never all in memory.</summary>
    public static IEnumerable<Row> Read(InputFile file, string text, char separator)
    {
        List<string> cells = [];
        for (int at = 0, line = 1, rows = 0; at < text.Length; )
        {
            int start = at;
            cells.Clear();
            bool comment = IsComment(text.AsSpan(at), separator);
            do
            {
                cells.Add(
                    comment
                        ? Bare(text, ref at, None)
                        : Cell(text, ref at, separator)
                            ?? throw file.Error(line, "A quote opens here and never closes. Close it, or remove it.")
                );
            } while (at++ < text.Length && text[at - 1] != '\n' && cells.Count <= MaxColumns);

            if (cells.Count > MaxColumns)
            {
                throw file.Error(line, $"A table may have at most {MaxColumns} columns.");
            }

            int used = comment ? 0 : cells.FindLastIndex(cell => cell.Length > 0) + 1;
            if (used > 0 && ++rows > MaxRows)
            {
                throw file.Error(line, $"A table may have at most {MaxRows} rows.");
            }

            if (used > 0)
            {
                yield return new Row([.. cells.Take(used)], line);
            }

            line += text.AsSpan(start..Math.Min(at, text.Length)).Count('\n');
        }
    }

    // '#' alone heads a column of row numbers, and a spreadsheet's errors are cells that must not vanish.
    private static bool IsComment(ReadOnlySpan<char> row, char separator) =>
        row.TrimStart(" \t") is ['#', .. var rest]
        && (separator == None || !rest.StartsWith(separator))
        && !rest.StartsWith("N/A")
        && !rest.StartsWith("VALUE!")
        && !rest.StartsWith("REF!");

    private static string Bare(string text, ref int at, char separator)
    {
        int start = at;
        int length = text.AsSpan(at).IndexOfAny(separator, '\n');
        at = length < 0 ? text.Length : at + length;
        return text.AsSpan(start..at).Trim().ToString();
    }

    private static string? Cell(string text, ref int at, char separator)
    {
        while (at < text.Length && text[at] == ' ' && separator != ' ')
        {
            at++;
        }

        if (at == text.Length || text[at] != '"')
        {
            return Bare(text, ref at, separator);
        }

        var cell = new StringBuilder();
        while (text.IndexOf('"', at + 1) is >= 0 and var close)
        {
            cell.Append(text.AsSpan((at + 1)..close));
            at = close + 1;
            if (at == text.Length || text[at] != '"')
            {
                return cell.Append(Bare(text, ref at, separator)).ToString().Trim();
            }

            cell.Append('"');
        }

        return null;
    }
}
