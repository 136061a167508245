using System.Runtime.InteropServices;

namespace Warpline.Models;

/// <summary>
/// Reads an undirected graph from a list of edges, one on each line. Nodes are numbered in the order of their names, so
/// the order of the lines does not matter.
/// </summary>
internal sealed class EdgeListReader
{
    private const string MatrixMarketBanner = "%%MatrixMarket";

    private static readonly string[] FirstHeadings = ["source", "src", "from", "fromnodeid", "node1", "node_1", "id_1"];
    private static readonly string[] SecondHeadings = ["target", "dst", "to", "tonodeid", "node2", "node_2", "id_2"];

    private readonly InputFile file;
    private readonly Dictionary<string, int> numbers = new(StringComparer.OrdinalIgnoreCase);

    /// <summary>The two ends of each edge in turn, numbered as they first appear.</summary>
    private readonly List<int> ends = [];

    private EdgeListReader(InputFile file) => this.file = file;

    /// <summary>
    /// Returns each node's neighbours, in order. Repeated edges count once, and self-loops not at all.
    /// </summary>
    public static int[][] Read(InputFile file)
    {
        var reader = new EdgeListReader(file);
        reader.ReadEdges();
        return reader.Neighbours();
    }

    /// <summary>A row with none of the usual separators of a table is split at spaces.</summary>
    private static string SeparatorOf(ReadOnlySpan<char> row)
    {
        // NetworkX writes an edge's attributes after its ends, in braces and with commas.
        int brace = row.IndexOf('{');
        int at = row[..(brace < 0 ? row.Length : brace)].IndexOfAny(",;\t|");
        return at < 0 ? " " : row[at].ToString();
    }

    private static bool IsNumber(ReadOnlySpan<char> name) => !name.ContainsAnyExceptInRange('0', '9');

    /// <summary>Orders whole numbers by value, and before all other names.</summary>
    private static int CompareNames(string a, string b)
    {
        int byKind = IsNumber(b).CompareTo(IsNumber(a));
        if (byKind != 0)
        {
            return byKind;
        }

        return IsNumber(a) && a.Length != b.Length
            ? a.Length.CompareTo(b.Length)
            : string.Compare(a, b, StringComparison.OrdinalIgnoreCase);
    }

    private void ReadEdges()
    {
        string text = file.ReadText();

        // The first row of a Matrix Market file gives its size.
        bool skipsRow = text.AsSpan().TrimStart().StartsWith(MatrixMarketBanner, StringComparison.OrdinalIgnoreCase);
        List<(string From, string To)> firstRows = [];
        string? separator = null;
        int line = 0;
        foreach (Range range in text.AsSpan().Split('\n'))
        {
            line++;
            ReadOnlySpan<char> row = text.AsSpan(range).Trim();
            if (row is [] or ['#' or '%', ..] || !row.ContainsAnyExcept(",;\t| "))
            {
                continue;
            }

            // Excel may name the separator in a first line.
            if (line == 1 && row.StartsWith("sep=", StringComparison.OrdinalIgnoreCase))
            {
                continue;
            }

            if (skipsRow)
            {
                skipsRow = false;
                continue;
            }

            separator ??= SeparatorOf(row);
            ReadOnlySpan<char> rest = row;
            ReadOnlySpan<char> from = TakeCell(ref rest, separator, line);
            ReadOnlySpan<char> to = TakeCell(ref rest, separator, line);
            if (from.IsEmpty || to.IsEmpty)
            {
                throw file.Error(
                    line,
                    $"An edge needs two names, unlike {row.ToString().Quoted()}. "
                        + "Separate them as on the first line, and start a comment with #."
                );
            }

            if (firstRows.Count < 2)
            {
                firstRows.Add((from.ToString(), to.ToString()));
            }

            ends.Add(NumberOf(from));
            ends.Add(NumberOf(to));
        }

        if (HasHeader(firstRows))
        {
            ends.RemoveRange(0, 2);
        }

        if (ends.Count == 0)
        {
            throw new ModelException($"{file.Name} has no edges. Write the names of two nodes on each line.");
        }
    }

    /// <summary>A header has the usual words, or has words above numbers.</summary>
    private static bool HasHeader(List<(string From, string To)> rows)
    {
        if (rows is not [var (from, to), ..])
        {
            return false;
        }

        bool isUsual =
            FirstHeadings.Contains(from, StringComparer.OrdinalIgnoreCase)
            && SecondHeadings.Contains(to, StringComparer.OrdinalIgnoreCase);
        bool isAboveNumbers = rows is [_, var next] && IsNumber(next.From) && IsNumber(next.To);
        return isUsual || (isAboveNumbers && !IsNumber(from) && !IsNumber(to));
    }

    private ReadOnlySpan<char> TakeCell(ref ReadOnlySpan<char> rest, string separator, int line)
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

    private int NumberOf(ReadOnlySpan<char> name)
    {
        ref int number = ref CollectionsMarshal.GetValueRefOrAddDefault(
            numbers.GetAlternateLookup<ReadOnlySpan<char>>(),
            name,
            out bool isKnown
        );
        if (!isKnown)
        {
            number = numbers.Count - 1;
        }

        return number;
    }

    private int[][] Neighbours()
    {
        int[] degrees = new int[numbers.Count];
        foreach (int end in ends)
        {
            degrees[end]++;
        }

        // A header's words are names that no edge has.
        int[] inOrder =
        [
            .. numbers
                .Where(name => degrees[name.Value] > 0)
                .OrderBy(name => name.Key, Comparer<string>.Create(CompareNames))
                .Select(name => name.Value),
        ];
        int[] places = new int[numbers.Count];
        List<int>[] neighbours = new List<int>[inOrder.Length];
        foreach ((int place, int node) in inOrder.Index())
        {
            places[node] = place;
            neighbours[place] = new List<int>(degrees[node]);
        }

        for (int at = 0; at < ends.Count; at += 2)
        {
            int from = places[ends[at]];
            int to = places[ends[at + 1]];
            if (from != to)
            {
                neighbours[from].Add(to);
                neighbours[to].Add(from);
            }
        }

        return [.. neighbours.Select(list => list.Order().Distinct().ToArray())];
    }
}
