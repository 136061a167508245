using System.Runtime.InteropServices;
using static Warpline.Models.EdgeRows;

namespace Warpline.Models;

/// <summary>
/// Reads an undirected graph from a list of edges, one on each line. Nodes are numbered in the order of their names, so
/// the order of the lines does not matter.
/// </summary>
internal sealed class EdgeListReader
{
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
        int[][] neighbours = reader.Neighbours();
        long edges = neighbours.Sum(list => (long)list.Length) / 2;
        long others = (reader.ends.Count / 2) - edges;
        file.Explain(
            string.Create(
                System.Globalization.CultureInfo.InvariantCulture,
                $"{neighbours.Length:N0} nodes and {edges:N0} undirected edges, from the first two columns; "
                    + $"{others:N0} repeats and self-loops left out."
            )
        );
        return neighbours;
    }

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
        List<(string From, string To)> firstRows = [];
        string? separator = null;
        foreach ((string row, int line) in EdgeRows.Read(file))
        {
            separator ??= SeparatorOf(row);
            ReadOnlySpan<char> rest = row;
            ReadOnlySpan<char> from = TakeCell(file, ref rest, separator, line);
            ReadOnlySpan<char> to = TakeCell(file, ref rest, separator, line);
            if (from.IsEmpty || to.IsEmpty)
            {
                throw NoEdge(file, row, line);
            }

            if (firstRows.Count == 1 && rest.Trim(",;\t| {}").Length > 0)
            {
                file.Warn("The columns after an edge's ends, such as weights, are not used. All contacts are alike.");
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
