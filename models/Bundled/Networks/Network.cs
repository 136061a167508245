using System.Text.RegularExpressions;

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
internal sealed partial class Network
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
        var latitude = new AttributeReader(file, attributes.Latitude, nodes.Values);
        var longitude = new AttributeReader(file, attributes.Longitude, nodes.Values);
        var speed = new AttributeReader(file, attributes.Speed, links);
        var delay = new AttributeReader(file, attributes.Delay, links);
        var length = new AttributeReader(file, attributes.Length, links);
        latitude.DropIfOutOfRange(nodes.Values);
        longitude.DropIfOutOfRange(nodes.Values);
        places = [.. ids.Select(id => PlaceOf(latitude.Of(nodes[id]), longitude.Of(nodes[id])))];

        // A length that the user asks for goes before the coordinates. Otherwise it only stands in for them.
        bool prefersLength = (attributes.Length.GivenAttribute ?? attributes.Length.GivenUnit) is not null;
        List<(int A, int B, double? Speed, double? Delay, string? Origin)> found = [];
        foreach (GraphItem link in links)
        {
            int a = End(link, "source", numbers);
            int b = End(link, "target", numbers);
            if (a == b)
            {
                continue;
            }

            (a, b) = (Math.Min(a, b), Math.Max(a, b));
            (double? Delay, string? Origin) stated = (delay.Of(link), delay.Name?.Quoted());
            (double? Delay, string? Origin) byLength = (length.Of(link) / SignalSpeed, length.Name?.Quoted());
            (double? Delay, string? Origin) byPlaces =
                places[a] is { } from && places[b] is { } to
                    ? (Distance(from, to) / SignalSpeed, $"{latitude.Name!.Quoted()} and {longitude.Name!.Quoted()}")
                    : (null, null);
            (double? Delay, string? Origin)[] inTurn = prefersLength
                ? [stated, byLength, byPlaces]
                : [stated, byPlaces, byLength];
            (double? own, string? origin) = Array.Find(inTurn, one => one.Delay is not null);
            found.Add((a, b, speed.Of(link), own, origin));
        }

        edges = [.. found.Select(edge => (edge.A, edge.B, edge.Speed, edge.Delay)).Order()];
        file.Explain(
            FormattableString.Invariant(
                $"{Size:N0} nodes and {edges.Length:N0} {(edges.Length == 1 ? "edge" : "edges")}. "
            )
                + $"Delay: {Shares(found.Select(edge => edge.Origin))}. "
                + $"Speed: {Shares(found.Select(edge => edge.Speed is null ? null : speed.Name!.Quoted()))}."
        );
        delay.WarnOfMissingUnit();
        speed.WarnOfMissingUnit();
        if (edges.Any(edge => edge.Delay is null))
        {
            length.WarnOfMissingUnit();
            WarnOfUnused(
                nodes.Values,
                latitude.Name is null || longitude.Name is null ? Position : null,
                "Set latitude-attribute and longitude-attribute if it is in degrees."
            );
            WarnOfUnused(
                links,
                Weight,
                "If it gives the delay, set delay-attribute and delay-unit, or length-attribute and length-unit.",
                delay.Name,
                length.Name,
                speed.Name,
                delay.WithNoUnit,
                length.WithNoUnit
            );
        }

        WarnOfUnused(links, Loss, "A link loses packets only when its queue is full.");
    }

    public int Size => places.Length;

    [GeneratedRegex(@"^(x|y|pos|position|coords?|coordinates|location)$|lat|lon|lng", RegexOptions.IgnoreCase)]
    private static partial Regex Position { get; }

    [GeneratedRegex(@"^(3|weight|cost|metric|km)$|rtt|delay|latenc|dist|length", RegexOptions.IgnoreCase)]
    private static partial Regex Weight { get; }

    [GeneratedRegex("loss", RegexOptions.IgnoreCase)]
    private static partial Regex Loss { get; }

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

    private static Place? PlaceOf(double? latitude, double? longitude) =>
        (latitude, longitude) is ({ } north, { } east)
            ? new Place(double.DegreesToRadians(north), double.DegreesToRadians(east))
            : null;

    /// <summary>How many edges took a value from each origin. Null stands for the default.</summary>
    private static string Shares(IEnumerable<string?> origins) =>
        string.Join(
            ", ",
            origins
                .CountBy(origin => origin is null ? "by default" : $"from {origin}")
                .OrderBy(share => share.Key, StringComparer.Ordinal)
                .Select(share => FormattableString.Invariant($"{share.Value:N0} {share.Key}"))
                .DefaultIfEmpty("none")
        );

    private void WarnOfUnused(IEnumerable<GraphItem> items, Regex? looksMeant, string advice, params string?[] known)
    {
        string? name = items
            .SelectMany(
                item => item.Values.Where(value => value.Value.Text.Any("123456789".Contains)),
                (_, value) => value.Key
            )
            .Distinct()
            .FirstOrDefault(name =>
                looksMeant?.IsMatch(name) == true && !known.Contains(name, StringComparer.OrdinalIgnoreCase)
            );
        if (name is not null)
        {
            file.Warn($"The attribute {name.Quoted()} is not used. {advice}");
        }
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

    private readonly record struct Place(double Latitude, double Longitude);
}
