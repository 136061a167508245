using System.Globalization;
using System.Text.RegularExpressions;

namespace Warpline.Models;

/// <summary>
/// One thing that a topology's nodes or edges may state, and the names and units that files use for it.
/// </summary>
/// <param name="Name">What it is. The parameters <c>NAME-attribute</c> and <c>NAME-unit</c> are named after it.</param>
/// <param name="Attributes">
/// The usual names of its attribute, in order of preference, with their unit if they imply one.
/// </param>
/// <param name="Units">Each unit, as a multiple of the one that the model uses.</param>
/// <param name="Min">The least value.</param>
/// <param name="Max">The greatest value.</param>
internal sealed partial record Quantity(
    string Name,
    (string Name, string? Unit)[] Attributes,
    Dictionary<string, double> Units,
    double Min,
    double Max
)
{
    public static Quantity Latitude { get; } =
        new("latitude", [("Latitude", "deg"), ("lat", "deg")], UnitsOf(("deg", 1)), -90, 90);

    public static Quantity Longitude { get; } =
        new(
            "longitude",
            [("Longitude", "deg"), ("lon", "deg"), ("long", "deg"), ("lng", "deg")],
            UnitsOf(("deg", 1)),
            -360,
            360
        );

    public static Quantity Delay { get; } =
        new(
            "delay",
            [("latency", null), ("delay", null), ("propagation_delay", null)],
            UnitsOf(
                ("s sec second seconds", 1),
                ("ms msec milliseconds", 1e-3),
                ("us µs μs microseconds", 1e-6),
                ("ns nanoseconds", 1e-9)
            ),
            0,
            1000
        );

    public static Quantity Length { get; } =
        new(
            "length",
            [("dist", null), ("distance", null), ("length", null)],
            UnitsOf(("km", 1e3), ("m", 1), ("mi miles", 1609.344)),
            0,
            1e12
        );

    public static Quantity Speed { get; } =
        new(
            "speed",
            [
                ("LinkSpeedRaw", "bps"),
                ("bandwidth", null),
                ("capacity", null),
                ("speed", null),
                ("bw", null),
                ("LinkSpeed", null),
            ],
            UnitsOf(
                ("bps bit bit/s", 1),
                ("kbps kbit kbit/s kb/s k", 1e3),
                ("Mbps Mbit Mbit/s Mb/s M", 1e6),
                ("Gbps Gbit Gbit/s Gb/s G", 1e9),
                ("Tbps Tbit Tbit/s Tb/s T", 1e12)
            ),
            1,
            Network.MaxSpeed
        );

    /// <summary>The attribute that the user names, in place of the usual ones.</summary>
    public string? GivenAttribute { get; init; }

    /// <summary>The unit that the user gives for plain numbers.</summary>
    public string? GivenUnit { get; init; }

    [GeneratedRegex(@"^(?<number>[-+.0-9]+(?:[eE][-+]?[0-9]+)?) *(?<unit>[^\s0-9,.]*)$")]
    private static partial Regex NumberWithUnit { get; }

    [GeneratedRegex(@"^(?<name>.+?)[ _(\[-]*(?<unit>(?<=[ _(\[-])[^ _()\[\]-]+|(?<=[a-z])[A-Z][a-z]*)[)\]]?$")]
    private static partial Regex NameWithUnit { get; }

    /// <summary>Whether a value stands for none, as programs write that.</summary>
    public static bool IsMissing(string text) =>
        text.Trim().ToLowerInvariant() is "" or "nan" or "+nan" or "-nan" or "none" or "null" or "na" or "n/a";

    /// <summary>Whether an attribute may state this.</summary>
    public bool MayBeIn(string attribute) =>
        GivenAttribute is null
            ? Attributes.Any(usual => Same(usual.Name, attribute) || Same(usual.Name, SplitName(attribute).Name))
            : Same(GivenAttribute, attribute);

    /// <summary>Those of the attributes that may state this, in order of preference.</summary>
    public IEnumerable<string> Among(IEnumerable<string> attributes) =>
        attributes
            .Where(MayBeIn)
            .OrderBy(name =>
                Array.FindIndex(Attributes, usual => Same(usual.Name, SplitName(name).Name) || Same(usual.Name, name))
            );

    /// <summary>Whether a value can be read without a guess at its unit.</summary>
    public bool HasUnit(string attribute, string text) =>
        UnitOfPlainNumbers(attribute) is not null
        || Units.ContainsKey(NumberWithUnit.Match(text.Trim()).Groups["unit"].Value);

    public double Read(InputFile file, string attribute, (string Text, int Line) value)
    {
        Match match = NumberWithUnit.Match(value.Text.Trim());
        string? unit = match.Groups["unit"].Length > 0 ? match.Groups["unit"].Value : UnitOfPlainNumbers(attribute);
        if (match.Success && unit is null)
        {
            throw file.Error(
                value.Line,
                $"{attribute.Quoted()} is {value.Text.Quoted()}, in no known unit. {UnitHint()}"
            );
        }

        // A capital B would be bytes.
        if (
            double.TryParse(
                match.Groups["number"].Value,
                NumberStyles.Float,
                CultureInfo.InvariantCulture,
                out double number
            )
            && !unit!.Contains('B', StringComparison.Ordinal)
            && Units.TryGetValue(unit, out double scale)
            && number * scale >= Min
            && number * scale <= Max
        )
        {
            return number * scale;
        }

        string hint = value.Text.Contains(',') ? " Write decimals with a point, and no separators." : "";
        string name = Array.Find(Attributes, usual => Same(usual.Name, attribute)).Name ?? attribute.Quoted();
        throw file.Error(
            value.Line,
            FormattableString.Invariant(
                $"{name} must be a number from {Min} to {Max:G3}, not {value.Text.Quoted()}.{hint}"
            )
        );
    }

    public string UnitHint() =>
        $"Set {Name}-unit to one of: {string.Join(", ", Units.DistinctBy(unit => unit.Value).Select(unit => unit.Key))}.";

    private static bool Same(string a, string b) => a.Equals(b, StringComparison.OrdinalIgnoreCase);

    private static Dictionary<string, double> UnitsOf(params (string Names, double Scale)[] units) =>
        units
            .SelectMany(unit => unit.Names.Split(' '), (unit, name) => (name, unit.Scale))
            .DistinctBy(unit => unit.name, StringComparer.OrdinalIgnoreCase)
            .ToDictionary(StringComparer.OrdinalIgnoreCase);

    /// <summary>Takes the unit off a name such as <c>delay_ms</c>.</summary>
    private (string Name, string? Unit) SplitName(string attribute) =>
        attribute.Length < 100
        && NameWithUnit.Match(attribute) is { Success: true } match
        && Units.ContainsKey(match.Groups["unit"].Value)
            ? (match.Groups["name"].Value, match.Groups["unit"].Value)
            : (attribute, null);

    private string? UnitOfPlainNumbers(string attribute) =>
        GivenUnit ?? Array.Find(Attributes, usual => Same(usual.Name, attribute)).Unit ?? SplitName(attribute).Unit;
}
