using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>The report of one run.</summary>
internal static class RunPage
{
    /// <summary>Past these, a page would be too slow to open. It says what it left out.</summary>
    public const int MaxCharts = 200,
        MaxRows = 5000;

    public static string Render(ResultFile result, Curve[] series)
    {
        string title = result.Run ?? result.Model!;
        Html body = $"""
            {Page.Banner($"<span>Report of a run</span>")}
            <main><div class="heading"><h1>{title}</h1>{Page.Pill(result.Status)}<p>{Setup(result)} · fingerprint <code>{result.Fingerprint}</code></p></div>
            {Page.Tiles(
                ("Simulated time", result.Until is null ? "all events" : Words.Figure(result.Until), result.Warmup > 0 ? $"with a warm-up of {Words.Figure(result.Warmup)}" : "with no warm-up"),
                ("Events", Words.Figure(result.Events), "committed"),
                ("Wall time", Number(result.Execution["seconds"]) is { } seconds ? Words.Duration(seconds) : Words.None, $"{Words.Short(Number(result.Execution["eventsPerSecond"]) ?? double.NaN)} events a second"),
                ("Protocol", Text(result.Execution["protocol"]), $"{Words.Count(Number(result.Execution["lps"]) ?? 1, "LP")} on {Words.Count(Number(result.Execution["nodes"]) ?? 1, "node")}"))}
            {Page.Card("Statistics", Statistics("Statistic", result.Statistics!), "statistics", "quantiles are within 0.4%")}
            {Charts("Histograms", "histograms", result.Histograms, histogram => Histogram(histogram.Key, histogram.Value))}
            {Charts("Time series", "series", series, curve => Series(curve, result))}
            {(series.Length > 0 ? null : Page.Note("For time series, run with --sample-every T and --out DIR, and report on that folder."))}
            {Components(result)}
            <div class="columns">{Parameters(result.Parameters)}{Page.Card("Execution", Pairs("Figure", result.Execution.Select(entry => (Names.Kebab(entry.Key).Replace('-', ' '), Number(entry.Value) is { } number ? Words.Figure(number) : Text(entry.Value)))), note: "differs from run to run")}</div>
            </main>
            """;
        return Page.Document($"{title} · Warpline", body);
    }

    public static Html Charts<T>(string heading, string id, IReadOnlyCollection<T> items, Func<T, Html> draw) =>
        items.Count == 0
            ? Html.Of($"")
            : Html.Of(
                $"""<h2>{heading}</h2><div class="charts" id="{id}">{Html.Each(items.Take(MaxCharts), draw)}</div>{LeftOut(items.Count, MaxCharts, "chart")}"""
            );

    public static Html? LeftOut(int count, int most, string noun) =>
        count > most
            ? Page.Note(
                $"This page leaves out {Words.Count(count - most, noun)}. The CSV files of --out have all the figures."
            )
            : null;

    public static Html Parameters(JsonObject parameters, Func<string, bool>? shown = null) =>
        Page.Card(
            "Parameters",
            Pairs("Parameter", Flatten("", parameters).Where(pair => shown?.Invoke(pair.Key) != false)),
            "parameters"
        );

    public static string Text(JsonNode? value) => value?.ToString() ?? Words.None;

    /// <summary>A histogram's bins, as a result has them.</summary>
    public static Html Histogram(string name, Bins bins)
    {
        double total = bins.Counts.Sum();
        var chart = new Chart(
            Axis.Over(bins.Edges, tight: true),
            Axis.Over(bins.Counts.Select(count => 100 * count / total).Append(0), unit: "%")
        );
        foreach ((int i, double count) in bins.Counts.Index().Where(bin => bin.Item > 0))
        {
            chart.Bar(
                bins.Edges[i],
                bins.Edges[i + 1],
                100 * count / total,
                $"{Words.Figure(bins.Edges[i])} to {Words.Figure(bins.Edges[i + 1])}: {Words.Figure(count)}"
            );
        }

        return chart.ToHtml(name, Words.Count(total, "observation"));
    }

    /// <summary>Only the figures that some row has get a column.</summary>
    public static Html Statistics(
        string heading,
        IReadOnlyCollection<KeyValuePair<string, Dictionary<string, double?>>> rows
    )
    {
        if (rows.Count == 0)
        {
            return Page.Note("The model records none.");
        }

        string[] columns =
        [
            .. Output.ResultTable.Figures.Where(figure => rows.Any(row => row.Value.ContainsKey(figure))),
        ];
        Html table = Page.Table(
            [heading, .. columns],
            rows.Take(MaxRows)
                .Select(row =>
                    columns
                        .Select(figure => row.Value.TryGetValue(figure, out double? value) ? Words.Figure(value) : "")
                        .Prepend(row.Key)
                )
        );
        return $"{table}{LeftOut(rows.Count, MaxRows, "row")}";
    }

    private static string Setup(ResultFile result) =>
        FormattableString.Invariant($"{result.Model} · seed {result.Seed}");

    private static double? Number(JsonNode? value) =>
        value?.GetValueKind() == JsonValueKind.Number && value.AsValue().TryGetValue(out double number) ? number : null;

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

        return chart
            .Line(curve.Points, curve.Figure == "mean" ? 0 : 2)
            .ToHtml(curve.Statistic, $"{curve.Figure} per interval of {Words.Figure(result.SampleEvery)}");
    }

    private static Html? Components(ResultFile result) =>
        result.Components.Count == 0
            ? null
            : Page.Card(
                "Components",
                $"<details><summary>{Words.Count(result.Components.Count, "component")}</summary>{Statistics("Component", [.. result.Components.SelectMany(component => component.Value.Select(own => KeyValuePair.Create($"{component.Key}.{own.Key}", own.Value)))])}</details>",
                "components"
            );

    private static Html Pairs(string heading, IEnumerable<(string Key, string Value)> pairs) =>
        Page.Table(
            [heading, "Value"],
            pairs
                .Take(MaxRows)
                .Select(pair => new[] { pair.Key, pair.Value.Length > 300 ? pair.Value[..300] + "…" : pair.Value }),
            names: 2
        );

    private static IEnumerable<(string Key, string Value)> Flatten(string prefix, JsonObject section) =>
        section
            .Where(entry => entry.Value is not null)
            .SelectMany(entry =>
                entry.Value is JsonObject inner
                    ? Flatten($"{prefix}{entry.Key}.", inner)
                    : [(prefix + entry.Key, Text(entry.Value))]
            );
}
