namespace Warpline.Models;

/// <summary>The rows of an edge list, and their cells.</summary>
internal static class EdgeRows
{
    private const string MatrixMarketBanner = "%%MatrixMarket";

    private static readonly string[] FirstHeadings = ["source", "src", "from", "fromnodeid", "node1", "node_1", "id_1"];
    private static readonly string[] SecondHeadings = ["target", "dst", "to", "tonodeid", "node2", "node_2", "id_2"];

    /// <summary>The trimmed lines that are edges or a header, numbered from 1.</summary>
    public static IEnumerable<(string Text, int Line)> Read(InputFile file)
    {
        bool isFirst = true;
        bool skipsRow = false;
        foreach ((int index, string line) in file.ReadLines().Index())
        {
            string row = line.Trim();
            if (!row.AsSpan().ContainsAnyExcept(",;\t| "))
            {
                continue;
            }

            // The first row of a Matrix Market file gives its size, and Excel may name the separator in a first line.
            skipsRow |= isFirst && row.StartsWith(MatrixMarketBanner, StringComparison.OrdinalIgnoreCase);
            bool namesSeparator = isFirst && row.StartsWith("sep=", StringComparison.OrdinalIgnoreCase);
            isFirst = false;
            if (row[0] is '#' or '%' || namesSeparator)
            {
                continue;
            }

            if (!skipsRow)
            {
                yield return (row, index + 1);
            }

            skipsRow = false;
        }
    }

    /// <summary>A row with none of the usual separators of a table is split at spaces.</summary>
    public static string SeparatorOf(ReadOnlySpan<char> row)
    {
        // NetworkX writes an edge's attributes after its ends, in braces and with commas.
        int brace = row.IndexOf('{');
        int at = row[..(brace < 0 ? row.Length : brace)].IndexOfAny(",;\t|");
        return at < 0 ? " " : row[at].ToString();
    }

    public static bool IsNumber(ReadOnlySpan<char> name) => !name.ContainsAnyExceptInRange('0', '9');

    /// <summary>A header has the usual words, or has words above numbers.</summary>
    public static bool HasHeader(List<(string From, string To)> rows)
    {
        if (rows is not [var (from, to), ..])
        {
            return false;
        }

        bool isUsual =
            FirstHeadings.Contains(from, StringComparer.OrdinalIgnoreCase)
            && SecondHeadings.Contains(to, StringComparer.OrdinalIgnoreCase);
        bool isAboveNumbers = rows is [_, var next, ..] && IsNumber(next.From) && IsNumber(next.To);
        return isUsual || (isAboveNumbers && !IsNumber(from) && !IsNumber(to));
    }

    public static ModelException NoEdge(InputFile file, string row, int line) =>
        file.Error(
            line,
            $"An edge needs two names, unlike {row.Quoted()}. Separate them as on the first line, and start a "
                + "comment with #."
        );

    public static ReadOnlySpan<char> TakeCell(
        InputFile file,
        scoped ref ReadOnlySpan<char> rest,
        string separator,
        int line
    )
    {
        // Spaces and tabs stand for each other, unless a row has a tab, which lets its names have spaces.
        bool isBlank = separator is " " or "\t";
        ReadOnlySpan<char> stops = isBlank ? (rest.Contains('\t') ? "\t" : " ") : separator;
        rest = rest.TrimStart();
        int start = 0;
        if (rest is ['"', .. var quoted])
        {
            start = quoted.IndexOf('"') + 1;
            if (start == 0)
            {
                throw file.Error(line, "A quotation mark is not closed. Close it, or take it out.");
            }
        }

        int length = rest[start..].IndexOfAny(stops);
        ReadOnlySpan<char> cell = length < 0 ? rest : rest[..(start + length)];
        rest = length < 0 ? [] : rest[(cell.Length + 1)..];
        return cell.Trim().Trim('"');
    }
}
