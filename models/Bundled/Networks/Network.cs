using System.Globalization;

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

    // In metres, and metres per second.
    private const double EarthRadius = 6371e3;
    private const double SignalSpeed = 2e8;

    private readonly InputFile file;
    private readonly Place?[] places;
    private readonly (int A, int B, double? Speed)[] edges;

    private Network(InputFile file, IEnumerable<GraphItem> items)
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
                    + "A topology is a GML or GraphML file with at least two."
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
        places = [.. ids.Select(id => PlaceOf(nodes[id]))];
        edges =
        [
            .. (
                from link in links
                let a = End(link, "source", numbers)
                let b = End(link, "target", numbers)
                where a != b
                select (Math.Min(a, b), Math.Max(a, b), Number(link, "LinkSpeedRaw", 1, MaxSpeed))
            ).Order(),
        ];
    }

    public int Size => places.Length;

    /// <summary>Reads GML or GraphML. The contents tell which it is, whatever the file's name.</summary>
    public static Network Read(InputFile file)
    {
        string text = file.ReadText();
        bool isXml = text.AsSpan().TrimStart() is ['<', ..];
        return new Network(file, isXml ? GraphMlReader.Read(file, text) : new GmlReader(file, text).Read());
    }

    /// <summary>Both directions of every edge, with the given speed and delay where the file has none.</summary>
    public Arc[] Arcs(double speed, double delay)
    {
        List<Arc> arcs = [];
        foreach ((int a, int b, double? ownSpeed) in edges)
        {
            double? ownDelay = places[a] is { } from && places[b] is { } to ? Distance(from, to) / SignalSpeed : null;
            var arc = new Arc(a, b, ownSpeed ?? speed, ownDelay ?? delay);
            arcs.Add(arc);
            arcs.Add(arc with { From = b, To = a });
        }

        return [.. arcs];
    }

    /// <summary>The haversine formula, which stays accurate for near places.</summary>
    private static double Distance(Place a, Place b)
    {
        double north = PortableMath.Sin((b.Latitude - a.Latitude) / 2);
        double east = PortableMath.Sin((b.Longitude - a.Longitude) / 2);
        double h = Math.Clamp(
            (north * north) + (PortableMath.Cos(a.Latitude) * PortableMath.Cos(b.Latitude) * east * east),
            0,
            1
        );
        return 2 * EarthRadius * PortableMath.Atan2(Math.Sqrt(h), Math.Sqrt(1 - h));
    }

    private Place? PlaceOf(GraphItem node) =>
        (Number(node, "Latitude", -90, 90), Number(node, "Longitude", -360, 360)) is ({ } latitude, { } longitude)
            ? new Place(double.DegreesToRadians(latitude), double.DegreesToRadians(longitude))
            : null;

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

    private double? Number(GraphItem item, string key, double min, double max)
    {
        if (!item.Values.TryGetValue(key, out (string Text, int Line) value) || string.IsNullOrWhiteSpace(value.Text))
        {
            return null;
        }

        if (
            double.TryParse(value.Text, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
            && number >= min
            && number <= max
        )
        {
            return number;
        }

        string hint = value.Text.Contains(',') ? " Write decimals with a point, and no separators." : "";
        throw file.Error(
            value.Line,
            FormattableString.Invariant(
                $"{key} must be a number from {min} to {max:G3}, not {value.Text.Quoted()}.{hint}"
            )
        );
    }

    private readonly record struct Place(double Latitude, double Longitude);
}
