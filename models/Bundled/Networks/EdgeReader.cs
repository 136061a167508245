using System.Text.RegularExpressions;

namespace Warpline.Models;

/// <summary>Finds the speed and the delay of a topology's edges, and says where they came from.</summary>
internal sealed partial class EdgeReader
{
    // In metres, and metres per second.
    private const double EarthRadius = 6371e3;
    private const double SignalSpeed = 2e8;

    private readonly InputFile file;
    private readonly GraphItem[] nodes;
    private readonly List<GraphItem> links;
    private readonly AttributeReader latitude;
    private readonly AttributeReader longitude;
    private readonly AttributeReader speed;
    private readonly AttributeReader delay;
    private readonly AttributeReader length;
    private readonly Place?[] places;

    /// <summary>A length that the user asks for goes before the places. Otherwise it only stands in for them.</summary>
    private readonly bool prefersLength;

    // For each edge so far, the attributes that were used. Null stands for the default.
    private readonly List<string?> delayOrigins = [];
    private readonly List<string?> speedOrigins = [];

    public EdgeReader(InputFile file, TopologyAttributes attributes, GraphItem[] nodes, List<GraphItem> links)
    {
        this.file = file;
        this.nodes = nodes;
        this.links = links;
        latitude = new AttributeReader(file, attributes.Latitude, nodes);
        longitude = new AttributeReader(file, attributes.Longitude, nodes);
        speed = new AttributeReader(file, attributes.Speed, links);
        delay = new AttributeReader(file, attributes.Delay, links);
        length = new AttributeReader(file, attributes.Length, links);
        latitude.DropIfOutOfRange(nodes);
        longitude.DropIfOutOfRange(nodes);
        places = [.. nodes.Select(node => PlaceOf(latitude.Of(node), longitude.Of(node)))];
        prefersLength = (attributes.Length.GivenAttribute ?? attributes.Length.GivenUnit) is not null;
    }

    [GeneratedRegex(@"^(x|y|pos|position|coords?|coordinates|location)$|lat|lon|lng", RegexOptions.IgnoreCase)]
    private static partial Regex Position { get; }

    [GeneratedRegex(@"^(3|weight|cost|metric|km)$|rtt|delay|latenc|dist|length", RegexOptions.IgnoreCase)]
    private static partial Regex Weight { get; }

    [GeneratedRegex("loss", RegexOptions.IgnoreCase)]
    private static partial Regex Loss { get; }

    /// <summary>Reads an edge between the nodes with two numbers.</summary>
    public (int A, int B, double? Speed, double? Delay) Read(GraphItem link, int a, int b)
    {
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
        double? ownSpeed = speed.Of(link);
        delayOrigins.Add(origin);
        speedOrigins.Add(ownSpeed is null ? null : speed.Name!.Quoted());
        return (a, b, ownSpeed, own);
    }

    /// <summary>Says how the edges were read, and warns of attributes that look meant and were not used.</summary>
    public void Explain()
    {
        int edges = delayOrigins.Count;
        file.Explain(
            FormattableString.Invariant($"{nodes.Length:N0} nodes and {edges:N0} {(edges == 1 ? "edge" : "edges")}. ")
                + $"Delay: {Shares(delayOrigins)}. Speed: {Shares(speedOrigins)}."
        );
        delay.WarnOfMissingUnit();
        speed.WarnOfMissingUnit();
        if (delayOrigins.Contains(null))
        {
            length.WarnOfMissingUnit();
            WarnOfUnused(
                nodes,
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

    private readonly record struct Place(double Latitude, double Longitude);
}
