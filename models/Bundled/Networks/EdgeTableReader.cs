using System.Text.RegularExpressions;

namespace Warpline.Models;

/// <summary>
/// Finds the nodes and edges in an edge list. Further columns are the edges' attributes, under their headings or their
/// numbers.
/// </summary>
internal static partial class EdgeTableReader
{
    /// <summary>An entry of the dictionary that NetworkX writes after an edge's ends.</summary>
    [GeneratedRegex(@"['""](?<key>(?>[^'""]*))['""]: *(?:['""](?<value>(?>[^'""]*))['""]|(?<value>(?>[^,}]*)))")]
    private static partial Regex Entry { get; }

    public static IEnumerable<GraphItem> Read(InputFile file)
    {
        (string Text, int Line)[] first = [.. EdgeRows.Read(file).Take(2)];
        string separator = EdgeRows.SeparatorOf(first.FirstOrDefault().Text);
        List<string>[] top = [.. first.Select(row => CellsOf(file, row, separator))];
        bool hasHeader = EdgeRows.HasHeader([.. top.Select(cells => (cells[0], cells[1]))]);
        HashSet<string> nodes = [];
        foreach ((string Text, int Line) row in EdgeRows.Read(file).Skip(hasHeader ? 1 : 0))
        {
            List<string> cells = CellsOf(file, row, separator);
            var edge = new GraphItem(IsEdge: true, row.Line);
            for (int at = 2; at < cells.Count; at++)
            {
                edge.Values[hasHeader && at < top[0].Count ? top[0][at] : $"{at + 1}"] = (cells[at], row.Line);
            }

            int brace = row.Text.IndexOf('{', StringComparison.Ordinal);
            foreach (Match entry in Entry.Matches(brace < 0 ? "" : row.Text[brace..]))
            {
                edge.Values[entry.Groups["key"].Value] = (entry.Groups["value"].Value, row.Line);
            }

            edge.Values["source"] = (cells[0], row.Line);
            edge.Values["target"] = (cells[1], row.Line);
            foreach (string name in cells.Take(2).Where(nodes.Add))
            {
                yield return new GraphItem(IsEdge: false, row.Line) { Values = { ["id"] = (name, row.Line) } };
            }

            yield return edge;
        }
    }

    private static List<string> CellsOf(InputFile file, (string Text, int Line) row, string separator)
    {
        List<string> cells = [];
        ReadOnlySpan<char> rest = row.Text.Split('{', 2)[0].TrimEnd();
        while (!rest.IsEmpty)
        {
            cells.Add(EdgeRows.TakeCell(file, ref rest, separator, row.Line).ToString());
        }

        return cells is [{ Length: > 0 }, { Length: > 0 }, ..]
            ? cells
            : throw EdgeRows.NoEdge(file, row.Text, row.Line);
    }
}
