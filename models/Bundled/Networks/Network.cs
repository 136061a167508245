namespace Warpline.Models;

/// <summary>One direction of an edge, in bits per second and seconds.</summary>
internal readonly record struct Arc(int From, int To, double Speed, double Delay);

/// <summary>A node or an edge as a file gives it.</summary>
internal sealed record GraphItem(bool IsEdge, int Line)
{
    /// <summary>Its attributes, each with the line that it is on.</summary>
    public Dictionary<string, (string Text, int Line)> Values { get; } = new(StringComparer.OrdinalIgnoreCase);
}

/// <summary>
/// A checked topology. Its nodes and edges are sorted, so neither the file's format nor its order shows in a result.
/// </summary>
internal sealed class Network
{
    /// <summary>Every router holds a table of all destinations.</summary>
    public const int MaxNodes = 10_000;

    /// <summary>A routing table's entry has 16 bits.</summary>
    public const int MaxEdges = 60_000;

    public const int MaxNesting = 32;
    public const double MaxSpeed = 1e15;

    private readonly InputFile file;
    private readonly (int A, int B, double? Speed, double? Delay)[] edges;

    private Network(InputFile file, IEnumerable<GraphItem> items, TopologyAttributes attributes)
    {
        this.file = file;
        Dictionary<string, GraphItem> nodes = [];
        List<GraphItem> links = [];
        foreach (GraphItem item in items)
        {
            if (item.IsEdge)
            {
                links.Add(item);
            }
            else
            {
                string id = Text(item, "id");
                if (!nodes.TryAdd(id, item))
                {
                    throw file.Error(
                        item.Line,
                        $"The node {id.Quoted()} is already on line {nodes[id].Line}. Give each node its own id."
                    );
                }
            }

            if (nodes.Count > MaxNodes || links.Count > MaxEdges)
            {
                throw file.Error(item.Line, $"A topology may have at most {MaxNodes} nodes and {MaxEdges} edges.");
            }
        }

        if (nodes.Count < 2)
        {
            throw new ModelException(
                $"{file.Name} has {(nodes.Count == 0 ? "no nodes" : "one node")}. "
                    + "A topology is a GML or GraphML file, or an edge list, with at least two."
            );
        }

        // Shorter first puts 2 before 10, and n2 before n10.
        string[] ids =
        [
            .. nodes
                .Keys.OrderBy(id => id.Length)
                .ThenBy(id => id, StringComparer.OrdinalIgnoreCase)
                .ThenBy(id => id, StringComparer.Ordinal),
        ];
        Dictionary<string, int> numbers = ids.Index().ToDictionary(at => at.Item, at => at.Index);
        Size = ids.Length;
        var reader = new EdgeReader(file, attributes, [.. ids.Select(id => nodes[id])], links);
        edges =
        [
            .. (
                from link in links
                let a = End(link, "source", numbers)
                let b = End(link, "target", numbers)
                where a != b
                select reader.Read(link, Math.Min(a, b), Math.Max(a, b))
            ).Order(),
        ];
        reader.Explain();
    }

    public int Size { get; }

    /// <summary>Reads GML, GraphML or an edge list. The contents tell which it is, whatever the file's name.</summary>
    public static Network Read(InputFile file, TopologyAttributes? attributes = null)
    {
        attributes ??= new TopologyAttributes();
        string text = file.ReadText();
        IEnumerable<GraphItem> items = text.AsSpan().TrimStart() switch
        {
            ['<', ..] => GraphMlReader.Read(file, text, attributes.MayUse),
            ['{', ..] => throw file.Error(1, "This is JSON. A topology is a GML or GraphML file, or an edge list."),
            _ when file.Statements().Any(line => line.Text.Split('{')[0].Contains('[')) => new GmlReader(
                file,
                text
            ).Read(),
            _ => EdgeTableReader.Read(file),
        };
        return new Network(file, items, attributes);
    }

    /// <summary>Both directions of every edge, with the given speed and delay where the file has none.</summary>
    public Arc[] Arcs(double speed, double delay)
    {
        List<Arc> arcs = [];
        foreach ((int a, int b, double? ownSpeed, double? ownDelay) in edges)
        {
            var arc = new Arc(a, b, ownSpeed ?? speed, ownDelay ?? delay);
            arcs.Add(arc);
            arcs.Add(arc with { From = b, To = a });
        }

        return [.. arcs];
    }

    private int End(GraphItem edge, string key, Dictionary<string, int> numbers) =>
        numbers.TryGetValue(Text(edge, key), out int number)
            ? number
            : throw file.Error(
                edge.Values[key].Line,
                $"The edge's {key} is {Text(edge, key).Quoted()}, but no node has that id."
            );

    private string Text(GraphItem item, string key) =>
        item.Values.TryGetValue(key, out (string Text, int) value)
            ? value.Text.Trim()
            : throw file.Error(item.Line, $"This {(item.IsEdge ? "edge" : "node")} has no {key}. Give it one.");
}
