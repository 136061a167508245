using System.Globalization;
using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>
/// The report of a sweep. The key with the most values goes along each chart, and the other keys' combinations are its
/// lines.
/// </summary>
internal sealed class SweepPage
{
    private const int MaxLabels = 6;
    private const int LongestLabel = 12;
    private const int MaxUnfolded = 40;

    private readonly ResultFile result;
    private readonly SweepPoint[] points;
    private readonly string[] keys;
    private readonly string[] statistics;

    private SweepPage(ResultFile result)
    {
        this.result = result;
        points = result.Points!;
        keys = [.. points[0].Varied.Select(entry => entry.Key)];
        statistics = [.. points.SelectMany(point => point.Statistics.Keys).Distinct()];
    }

    public static string Render(ResultFile result) =>
        Page.Document($"{result.Model} sweep · Warpline", new SweepPage(result).Body());

    private static string ValueOf(SweepPoint point, string key) => RunPage.Text(point.Varied[key]);

    private static object?[] Cells(Interval estimate) =>
        [
            Words.Figure(estimate.Mean),
            Words.Figure(estimate.HalfWidth),
            estimate is { Mean: { } mean, HalfWidth: { } half }
                ? $"{Words.Figure(mean - half)} to {Words.Figure(mean + half)}"
                : Words.None,
            estimate.HalfWidth / Math.Abs(estimate.Mean ?? 0) is double share and >= 0 and < 1e6
                ? Page.Share(share)
                : Words.None,
            Words.Figure(estimate.Replications),
        ];

    private Html Body() =>
        $"""
        {Page.Banner($"<span>Report of a sweep</span>")}
        <main><div class="heading"><h1>{result.Model}</h1>{Page.Pill(result.Status)}<p>{(keys.Length == 0 ? "Replications of one setting" : $"Varying {string.Join(", ", keys)}")}</p></div>
        {Page.Tiles(
            ("Points", Words.Figure(points.Length), keys.Length > 1 ? string.Join(" × ", keys.Select(key => ValuesOf(key).Length)) : null),
            ("Replications", Words.Figure(result.Replications), FormattableString.Invariant($"at each point, from seed {result.Seed}")),
            ("Simulated time", result.Until is null ? "the model's own" : Words.Figure(result.Until), result.Warmup > 0 ? $"with a warm-up of {Words.Figure(result.Warmup)}" : "with no warm-up"),
            ("Intervals", "95%", "over the replications' means or counts"))}
        {Charts()}
        {Page.Card("Estimates", Estimates(), "estimates")}
        {RunPage.Parameters(points[0].Parameters, key => !keys.Any(varied => (varied + ".").StartsWith(key + ".", StringComparison.OrdinalIgnoreCase)))}
        </main>
        """;

    private string[] ValuesOf(string key) => [.. points.Select(point => ValueOf(point, key)).Distinct()];

    /// <summary>One table if it is short, and otherwise a folded one for each statistic.</summary>
    private Html Estimates()
    {
        (string Name, object?[] Cells)[] rows =
        [
            .. from name in statistics
            from point in points
            let estimate = point.Statistics.GetValueOrDefault(name)
            where estimate is not null
            select (name, (object?[])[.. keys.Select(key => ValueOf(point, key)), .. Cells(estimate)]),
        ];
        string[] headings = [.. keys, "mean", "±", "95% interval", "± over mean", "replications"];
        Html tables =
            points.Length == 1 || rows.Length <= MaxUnfolded
                ? Page.Table(
                    ["Statistic", .. headings],
                    rows.Take(RunPage.MaxRows).Select(row => row.Cells.Prepend(row.Name)),
                    names: 1 + keys.Length
                )
                : Html.Each(rows.Take(RunPage.MaxRows).GroupBy(row => row.Name, row => row.Cells), alike =>
                    $"<details><summary>{alike.Key}</summary>{Page.Table(headings, alike, keys.Length)}</details>"
                );
        return $"{tables}{RunPage.LeftOut(rows.Length, RunPage.MaxRows, "row")}";
    }

    private Html? Charts()
    {
        if (keys.MaxBy(key => ValuesOf(key).Length) is not { } along)
        {
            return null;
        }

        IGrouping<string, SweepPoint>[] lines =
        [
            .. points.GroupBy(point =>
                string.Join(", ", keys.Where(key => key != along).Select(key => $"{key} = {ValueOf(point, key)}"))
            ),
        ];
        string[] values = ValuesOf(along);
        double[] places =
        [
            .. values.Select(value =>
                double.TryParse(value, NumberStyles.Float, CultureInfo.InvariantCulture, out double number)
                    ? number
                    : double.NaN
            ),
        ];
        bool numeric = places.All(Axis.IsDrawable);
        if (!numeric)
        {
            places = [.. values.Select((_, index) => (double)index)];
        }

        Axis span = Axis.Over(places, tight: true);
        double margin = (span.High - span.Low) * (numeric ? 0.05 : 0.5 / Math.Max(1, values.Length - 1));
        IEnumerable<(double, string)> named = places.Zip(values, (place, value) =>
            (place, value.Length > LongestLabel ? value[..LongestLabel] + "…" : value)
        );
        var x = new Axis(
            span.Low - margin,
            span.High + margin,
            numeric && values.Length > MaxLabels
                ? span.Ticks
                : [.. named.Where((_, i) => i % (((values.Length - 1) / MaxLabels) + 1) == 0)]
        );
        Dictionary<string, double> placeOf = values.Zip(places).ToDictionary();
        Html charts = RunPage.Charts("Means with 95% intervals", "intervals", statistics, name =>
            Draw(name, along, x, [.. lines.Take(Chart.Colours)], point => placeOf[ValueOf(point, along)], numeric)
        );
        return $"{charts}{RunPage.LeftOut(lines.Length, Chart.Colours, "line")}";
    }

    private static Html Draw(
        string name,
        string along,
        Axis x,
        IGrouping<string, SweepPoint>[] lines,
        Func<SweepPoint, double> place,
        bool joined
    )
    {
        IEnumerable<(SweepPoint Point, double Mean, Interval Estimate)> Known(IEnumerable<SweepPoint> some) =>
            from point in some
            let estimate = point.Statistics.GetValueOrDefault(name)
            where Axis.IsDrawable(estimate?.Mean ?? double.NaN)
            orderby place(point)
            select (point, estimate.Mean!.Value, estimate);

        var chart = new Chart(
            x,
            Axis.Over(
                lines
                    .SelectMany(Known)
                    .SelectMany(at =>
                        new[] { at.Mean - (at.Estimate.HalfWidth ?? 0), at.Mean + (at.Estimate.HalfWidth ?? 0) }
                    )
            )
        );
        foreach ((int colour, IGrouping<string, SweepPoint> line) in lines.Index())
        {
            // Side by side, so that equal estimates do not hide each other.
            double aside = (colour - ((lines.Length - 1) / 2.0)) * 0.018 * (x.High - x.Low);
            if (joined)
            {
                chart.Line([.. Known(line).Select(at => (place(at.Point) + aside, at.Mean))], colour);
            }

            foreach ((SweepPoint point, double mean, Interval estimate) in Known(line))
            {
                chart.Estimate(
                    place(point) + aside,
                    mean,
                    estimate.HalfWidth,
                    colour,
                    $"{along} = {ValueOf(point, along)}: {Words.Figure(mean)} ± {Words.Figure(estimate.HalfWidth)}"
                );
            }
        }

        return chart.ToHtml(
            name,
            $"by {along}",
            lines is [{ Key: "" }]
                ? null
                : Html.Of(
                    $"""<p class="legend">{Html.Each(lines.Index(), line => $"""<span class="c{line.Index}">{line.Item.Key}</span>""")}</p>"""
                )
        );
    }
}
