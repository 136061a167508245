using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>The parts of a page that a run's report, a sweep's report and the dashboard share.</summary>
internal static class ResultParts
{
    // With more than these, a page would be too slow to open. It says what it left out.
    public const int MaxCharts = 200;
    public const int MaxRows = 5000;

    private const int MaxValueLength = 300;

    /// <summary>A heading and a chart for each item, or nothing if there are none.</summary>
    public static Html? Charts<T>(string heading, string id, IReadOnlyCollection<T> items, Func<T, Html> draw)
    {
        if (items.Count == 0)
        {
            return null;
        }

        Html charts = Html.Each(items.Take(MaxCharts), draw);
        Html? leftOut = LeftOut(items.Count, MaxCharts, "chart");
        return $"""<h2>{heading}</h2><div class="charts" id="{id}">{charts}</div>{leftOut}""";
    }

    public static Html? LeftOut(int count, int most, string noun) =>
        count > most
            ? Page.Note(
                $"This page leaves out {Words.Count(count - most, noun)}. The CSV files of --out have all the figures."
            )
            : null;

    /// <summary>The tile of the simulated time. It reads <paramref name="noEnd"/> if no end was set.</summary>
    public static Tile SimulatedTime(ResultFile result, string noEnd)
    {
        string until = result.Until is null ? noEnd : Words.Figure(result.Until);
        string warmup = result.Warmup > 0 ? $"with a warm-up of {Words.Figure(result.Warmup)}" : "with no warm-up";
        return result.StoppedAt is { } stop
            ? new Tile("Stopped at", Words.Figure(stop), result.StopReason)
            : new Tile("Simulated time", until, warmup);
    }

    /// <summary>The warnings, and how the input files were read.</summary>
    public static Html Remarks(ResultFile result)
    {
        Html? warnings =
            result.Warnings.Length == 0 ? null : Page.Card("Warnings", Paragraphs(result.Warnings), "warnings");
        Html? inputs = result.Inputs.Length == 0 ? null : Page.Card("Input files", Paragraphs(result.Inputs), "inputs");
        return $"{warnings}{inputs}";

        static Html Paragraphs(string?[] texts) => Html.Each(texts.Take(MaxCharts), text => $"<p>{text}</p>");
    }

    public static Html Parameters(JsonObject parameters, Func<string, bool>? isShown = null)
    {
        IEnumerable<(string, string)> shown = Flatten("", parameters)
            .Where(pair => isShown is null || isShown(pair.Key));
        return Page.Card("Parameters", Pairs("Parameter", shown), "parameters");
    }

    public static string Text(JsonNode? value) => value?.ToString() ?? Words.None;

    public static string Truncate(string text, int length) => text.Length > length ? text[..length] + "…" : text;

    public static Html? Histograms(ResultFile result) =>
        Charts("Histograms", "histograms", result.Histograms, histogram => Histogram(histogram.Key, histogram.Value));

    /// <summary>A table of statistics. Only the figures that some row has get a column.</summary>
    public static Html Statistics(
        string heading,
        IReadOnlyCollection<KeyValuePair<string, Dictionary<string, double?>>> rows
    )
    {
        if (rows.Count == 0)
        {
            return Page.Note("The model records none.");
        }

        string[] columns = [.. ResultTable.Figures.Where(figure => rows.Any(row => row.Value.ContainsKey(figure)))];
        IEnumerable<IEnumerable<string>> cells = rows.Take(MaxRows)
            .Select(row => columns.Select(figure => Cell(row.Value, figure)).Prepend(row.Key));
        return $"{Page.Table([heading, .. columns], cells)}{LeftOut(rows.Count, MaxRows, "row")}";
    }

    /// <summary>A table of names and values.</summary>
    public static Html Pairs(string heading, IEnumerable<(string Key, string Value)> pairs)
    {
        IEnumerable<string[]> rows = pairs
            .Take(MaxRows)
            .Select(pair => new[] { pair.Key, Truncate(pair.Value, MaxValueLength) });
        return Page.Table([heading, "Value"], rows, names: 2);
    }

    private static string Cell(Dictionary<string, double?> figures, string figure) =>
        figures.TryGetValue(figure, out double? value) ? Words.Figure(value) : "";

    private static Html Histogram(string name, Bins bins)
    {
        double total = bins.Counts.Sum();
        var chart = new Chart(
            Axis.Over(bins.Edges, tight: true),
            Axis.Over(bins.Counts.Select(count => 100 * count / total).Append(0), unit: "%")
        );
        foreach ((int i, double count) in bins.Counts.Index().Where(bin => bin.Item > 0))
        {
            double from = bins.Edges[i];
            double to = bins.Edges[i + 1];
            string tip = $"{Words.Figure(from)} to {Words.Figure(to)}: {Words.Figure(count)}";
            chart.Bar(from, to, 100 * count / total, tip);
        }

        return chart.ToHtml(name, Words.Count(total, "observation"));
    }

    /// <summary>Turns nested objects into pairs with dotted keys.</summary>
    private static IEnumerable<(string Key, string Value)> Flatten(string prefix, JsonObject section) =>
        section
            .Where(entry => entry.Value is not null)
            .SelectMany(entry =>
                entry.Value is JsonObject inner
                    ? Flatten($"{prefix}{entry.Key}.", inner)
                    : [(prefix + entry.Key, Text(entry.Value))]
            );
}
