using System.Globalization;
using System.Text.Json.Nodes;

namespace Warpline.Cli.Output;

/// <summary>Prints a finished run's result as text.</summary>
internal static class ResultTable
{
    public static readonly string[] Figures = ["count", "mean", "sd", "min", "p50", "p90", "p99", "max", "last"];

    /// <summary>A JSON number, whichever type it was made from.</summary>
    public static double Number(this JsonNode node) => double.Parse(node.ToJsonString(), CultureInfo.InvariantCulture);

    /// <summary>Whole numbers and those from 1,000 up are written out, and the rest have four digits.</summary>
    public static string Brief(double value)
    {
        const double TooLongToWriteOut = 1e15;
        bool needsNoFraction = double.IsInteger(value) || Math.Abs(value) >= 1000;
        return needsNoFraction && Math.Abs(value) < TooLongToWriteOut ? $"{value:N0}" : $"{value:G4}";
    }

    public static void Print(JsonObject result)
    {
        string end = result["until"] is { } until ? $"to time {until}" : "until no event was left";
        if (result["stoppedAt"] is { } stop)
        {
            end = $"to time {stop}, and stopped ({result["stopReason"]})";
        }

        Terminal.Line(
            $"{result["model"]} ran {end}: {Brief(result["events"]!.Number())} events, fingerprint "
                + $"{result["fingerprint"]}"
        );
        Print("Statistic", result["statistics"]!.AsObject());
        if (result["components"] is JsonObject components)
        {
            IEnumerable<KeyValuePair<string, JsonNode?>> statistics =
                from component in components
                from own in component.Value!.AsObject()
                select KeyValuePair.Create($"{component.Key}.{own.Key}", own.Value);
            Print("Component", statistics);
        }

        PrintExecution(result["execution"]!);
    }

    private static void PrintExecution(JsonNode execution)
    {
        string where = $"{Count(execution["lps"]!, "LP")} on {Count(execution["nodes"]!, "node")}";
        string speed =
            $"{execution["seconds"]!.Number():F2} s, {Brief(execution["eventsPerSecond"]!.Number())} events/s";
        double processed = execution["processed"]!.Number();
        double undone = execution["rolledBack"]!.Number();
        string rollbacks = undone > 0 ? $", {100 * undone / processed:F1}% rolled back" : "";
        string recoveries = execution["recoveries"]!.Number() > 0 ? $", recoveries: {execution["recoveries"]}" : "";
        Terminal.Line($"{execution["protocol"]} with {where}: {speed}{rollbacks}{recoveries}");
        if (execution["phases"] is JsonArray { Count: > 1 } phases)
        {
            PrintPhases(phases);
        }
    }

    private static void PrintPhases(JsonArray phases) =>
        Terminal.Table(
            ["From", "Protocol", "LPs", "Events", "Why"],
            phases.Select(phase =>
                (string[])
                    [
                        Cell(phase!["from"]),
                        $"{phase["protocol"]}",
                        Cell(phase["lps"]),
                        Cell(phase["events"]),
                        $"{phase["reason"]}",
                    ]
            )
        );

    private static string Cell(JsonNode? figure) => figure is null ? "" : Brief(figure.Number());

    private static string Count(JsonNode count, string noun) => $"{count} {noun}{(count.Number() == 1 ? "" : "s")}";

    private static void Print(string heading, IEnumerable<KeyValuePair<string, JsonNode?>> statistics)
    {
        KeyValuePair<string, JsonNode?>[] rows = [.. statistics];
        string[] columns = [.. Figures.Where(figure => rows.Any(row => row.Value![figure] is not null))];
        Terminal.Table(
            [heading, .. columns],
            rows.Select(row => (string[])[row.Key, .. columns.Select(figure => Cell(row.Value![figure]))]),
            numbers: true
        );
    }
}
