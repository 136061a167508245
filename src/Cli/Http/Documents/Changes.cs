using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Runs;

namespace Warpline.Cli.Http;

/// <summary>An <see cref="Amendment"/> as the API takes it, with the words of the command line.</summary>
internal record Changes
{
    private const string Each = "each";
    private const string Off = "off";

    public double? Until { get; init; }

    public Protocol? Protocol { get; init; }

    public JsonValue? Lps { get; init; }

    public Dictionary<string, JsonValue?> Tune { get; init; } = [];

    public JsonValue? CheckpointSeconds { get; init; }

    public JsonValue? Pace { get; init; }

    public bool PerComponent { get; init; }

    public static Changes Of(Amendment amendment) =>
        new()
        {
            Until = amendment.Until,
            Protocol = amendment.Protocol,
            Lps = amendment.LpPerComponent ? JsonValue.Create(Each) : JsonValue.Create(amendment.Lps),
            Tune = amendment.Tune.ToDictionary(
                setting => setting.Key,
                setting => (JsonValue?)JsonValue.Create(setting.Value)
            ),
            CheckpointSeconds = Write(amendment.CheckpointSeconds),
            Pace = Write(amendment.Pace),
            PerComponent = amendment.PerComponent,
        };

    public Amendment ToAmendment() =>
        new()
        {
            Until = Until,
            Protocol = Protocol,
            Lps = ReadLps(),
            LpPerComponent = Is(Lps, Each),
            Tune = Tune.GroupBy(setting => setting.Key.ToLowerInvariant())
                .ToDictionary(same => same.Key, same => same.Last().Value?.ToString() ?? ""),
            CheckpointSeconds = Read("checkpointSeconds", CheckpointSeconds),
            Pace = Read("pace", Pace),
            PerComponent = PerComponent,
        };

    private static bool Is(JsonValue? value, string word) =>
        word.Equals(value?.ToString(), StringComparison.OrdinalIgnoreCase);

    private static JsonValue? Write(double? value) =>
        value is double.PositiveInfinity ? JsonValue.Create(Off) : JsonValue.Create(value);

    private int? ReadLps()
    {
        if (Lps is null || Is(Lps, Each))
        {
            return null;
        }

        return int.TryParse(Lps.ToString(), CultureInfo.InvariantCulture, out int count)
            ? count
            : throw Wrong("lps", "a whole number", Each, Lps);
    }

    /// <summary>A number above 0, or infinity for "off".</summary>
    private static double? Read(string field, JsonValue? value)
    {
        if (value is null)
        {
            return null;
        }

        if (Is(value, Off))
        {
            return double.PositiveInfinity;
        }

        bool isNumber = double.TryParse(
            value.ToString(),
            NumberStyles.Float,
            CultureInfo.InvariantCulture,
            out double number
        );
        return isNumber && number > 0 && double.IsFinite(number)
            ? number
            : throw Wrong(field, "a number above 0", Off, value);
    }

    private static ModelException Wrong(string field, string kind, string word, JsonValue value) =>
        new($"The field '{field}' takes {kind} or \"{word}\", not {InputFile.Quote(value.ToString())}.");
}
