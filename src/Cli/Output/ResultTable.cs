using System.Globalization;
using System.Text.Json.Nodes;

namespace Warpline.Cli.Output;

/// <summary>A finished run, for people.</summary>
internal static class ResultTable
{
    public static readonly string[] Figures = ["count", "mean", "sd", "min", "p50", "p90", "p99", "max", "last"];

    /// <summary>A JSON number, whichever type it was made from.</summary>
    public static double Number(this JsonNode node) => double.Parse(node.ToJsonString(), CultureInfo.InvariantCulture);

    public static string Brief(double value) =>
        Math.Abs(value) < 1e15 && (double.IsInteger(value) || Math.Abs(value) >= 1e3) ? $"{value:N0}" : $"{value:G4}";

    public static void Print(JsonObject result)
    {
        JsonNode how = result["execution"]!;
        string end = result["until"] is { } until ? $"to time {until}" : "until no event was left";
        Terminal.Line(
            $"{result["model"]} ran {end}: {Brief(result["events"]!.Number())} events, fingerprint "
                + $"{result["fingerprint"]}"
        );
        Print("Statistic", result["statistics"]!.AsObject());
        if (result["components"] is JsonObject components)
        {
            Print(
                "Component",
                components.SelectMany(component =>
                    component
                        .Value!.AsObject()
                        .Select(own => KeyValuePair.Create($"{component.Key}.{own.Key}", own.Value))
                )
            );
        }

        double processed = how["processed"]!.Number();
        double undone = how["rolledBack"]!.Number();
        Terminal.Line(
            $"{how["protocol"]} with {Count(how["lps"]!, "LP")} on {Count(how["nodes"]!, "node")}: "
                + $"{how["seconds"]!.Number():F2} s, {Brief(how["eventsPerSecond"]!.Number())} events/s"
                + (undone > 0 ? $", {100 * undone / processed:F1}% rolled back" : "")
                + (how["recoveries"]!.Number() > 0 ? $", recoveries: {how["recoveries"]}" : "")
        );
    }

    private static string Count(JsonNode count, string noun) => $"{count} {noun}{(count.Number() == 1 ? "" : "s")}";

    private static void Print(string heading, IEnumerable<KeyValuePair<string, JsonNode?>> statistics)
    {
        KeyValuePair<string, JsonNode?>[] rows = [.. statistics];
        string[] columns = [.. Figures.Where(figure => rows.Any(row => row.Value![figure] is not null))];
        Terminal.Table(
            [heading, .. columns],
            rows.Select(row =>
                (string[])
                    [row.Key, .. columns.Select(figure => row.Value![figure] is { } value ? Brief(value.Number()) : "")]
            ),
            numbers: true
        );
    }
}
