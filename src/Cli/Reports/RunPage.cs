using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>The report of one run.</summary>
internal static class RunPage
{
    private const int MeanColour = 0;
    private const int CountColour = 2;

    public static string Render(ResultFile result, Curve[] series)
    {
        string title = result.Run ?? result.Model!;
        Html statistics = ResultParts.Statistics("Statistic", result.Statistics!);
        Html? seriesAdvice =
            series.Length > 0
                ? null
                : Page.Note("For time series, run with --sample-every T and --out DIR, and report on that folder.");
        Html body = $"""
            {Page.Banner($"<span>Report of a run</span>")}
            <main>{Heading(title, result)}
            {Tiles(result)}
            {ResultParts.Remarks(result)}
            {ModelPicture.Card(result.Picture)}
            {Page.Card("Statistics", statistics, "statistics", "quantiles are within 0.4%")}
            {ResultParts.Histograms(result)}
            {ResultParts.Charts("Time series", "series", series, curve => Series(curve, result))}
            {seriesAdvice}
            {Components(result)}
            <div class="columns">{ResultParts.Parameters(result.Parameters)}{Execution(result.Execution)}</div>
            </main>
            """;
        return Page.Document($"{title} · Warpline", body);
    }

    private static Html Heading(string title, ResultFile result)
    {
        string setup = FormattableString.Invariant($"{result.Model} · seed {result.Seed}");
        return $"""<div class="heading"><h1>{title}</h1>{Page.Pill(result.Status)}"""
            + $"<p>{setup} · fingerprint <code>{result.Fingerprint}</code></p></div>";
    }

    private static Html Tiles(ResultFile result)
    {
        JsonObject execution = result.Execution;
        string wallTime = Number(execution["seconds"]) is { } seconds ? Words.Duration(seconds) : Words.None;
        string rate = Words.Short(Number(execution["eventsPerSecond"]) ?? double.NaN);
        string lps = Words.Count(Number(execution["lps"]) ?? 1, "LP");
        string nodes = Words.Count(Number(execution["nodes"]) ?? 1, "node");
        return Page.Tiles(
            ResultParts.SimulatedTime(result, noEnd: "all events"),
            new Tile("Events", Words.Figure(result.Events), "committed"),
            new Tile("Wall time", wallTime, $"{rate} events a second"),
            new Tile("Protocol", ResultParts.Text(execution["protocol"]), $"{lps} on {nodes}")
        );
    }

    private static Html Series(Curve curve, ResultFile result)
    {
        var chart = new Chart(
            Axis.Over(curve.Points.Select(point => point.X).Append(0), tight: true),
            Axis.Over(curve.Points.Select(point => point.Y).Append(0))
        );
        if (result.Warmup > 0)
        {
            chart.Shade(0, result.Warmup, "The warm-up");
        }

        chart.Line(curve.Points, curve.Figure == "mean" ? MeanColour : CountColour);
        return chart.ToHtml(curve.Statistic, $"{curve.Figure} per interval of {Words.Figure(result.SampleEvery)}");
    }

    private static Html? Components(ResultFile result)
    {
        if (result.Components.Count == 0)
        {
            return null;
        }

        IEnumerable<KeyValuePair<string, Dictionary<string, double?>>> rows =
            from component in result.Components
            from own in component.Value
            select KeyValuePair.Create($"{component.Key}.{own.Key}", own.Value);
        Html table = ResultParts.Statistics("Component", [.. rows]);
        string summary = Words.Count(result.Components.Count, "component");
        return Page.Card("Components", $"<details><summary>{summary}</summary>{table}</details>", "components");
    }

    private static Html Execution(JsonObject execution)
    {
        IEnumerable<(string, string)> figures =
            from entry in execution
            where entry.Key is not ("picture" or "courses")
            let label = Names.Kebab(entry.Key).Replace('-', ' ')
            let value = Number(entry.Value) is { } number ? Words.Figure(number) : ResultParts.Text(entry.Value)
            select (label, value);
        return Page.Card("Execution", ResultParts.Pairs("Figure", figures), note: "differs from run to run");
    }

    private static double? Number(JsonNode? value) =>
        value?.GetValueKind() == JsonValueKind.Number && value.AsValue().TryGetValue(out double number) ? number : null;
}
