using Warpline.Cli.Pages;

namespace Warpline.Cli.Reports;

/// <summary>The report of a sweep.</summary>
internal sealed class SweepPage
{
    private const int MaxUnfoldedRows = 40;

    /// <summary>A half-width that is more times its mean than this is not shown as a share.</summary>
    private const double MaxRelativeWidth = 1e6;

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

    private static object?[] Cells(Interval estimate)
    {
        string range = estimate is { Mean: { } mean, HalfWidth: { } half }
            ? $"{Words.Figure(mean - half)} to {Words.Figure(mean + half)}"
            : Words.None;
        double relativeWidth = (estimate.HalfWidth ?? double.NaN) / Math.Abs(estimate.Mean ?? 0);
        object share = relativeWidth is >= 0 and < MaxRelativeWidth ? Page.Share(relativeWidth) : Words.None;
        return
        [
            Words.Figure(estimate.Mean),
            Words.Figure(estimate.HalfWidth),
            range,
            share,
            Words.Figure(estimate.Replications),
        ];
    }

    private Html Body()
    {
        string setup = keys.Length == 0 ? "Replications of one setting" : $"Varying {string.Join(", ", keys)}";
        return $"""
            {Page.Banner($"<span>Report of a sweep</span>")}
            <main><div class="heading"><h1>{result.Model}</h1>{Page.Pill(result.Status)}<p>{setup}</p></div>
            {Tiles()}
            {ResultParts.Remarks(result)}
            {Differences()}
            {Charts()}
            {Page.Card("Estimates", Estimates(), "estimates")}
            {ResultParts.Parameters(points[0].Parameters, parameter => !IsVaried(parameter))}
            </main>
            """;
    }

    /// <summary>Whether the sweep varies this parameter, or a part of it such as a distribution's mean.</summary>
    private bool IsVaried(string parameter) =>
        keys.Any(key => (key + ".").StartsWith(parameter + ".", StringComparison.OrdinalIgnoreCase));

    private string[] ValuesOf(string key) => [.. points.Select(point => point.ValueOf(key)).Distinct()];

    private Html Tiles()
    {
        string? shape = keys.Length > 1 ? string.Join(" × ", keys.Select(key => ValuesOf(key).Length)) : null;
        string seeds = FormattableString.Invariant($"at each point, from seed {result.Seed}");
        return Page.Tiles(
            new Tile("Points", Words.Figure(points.Length), shape),
            new Tile("Replications", Words.Figure(result.Replications), seeds),
            ResultParts.SimulatedTime(result, noEnd: "the model's own"),
            new Tile("Intervals", "95%", "over the replications' means or counts")
        );
    }

    /// <summary>The key with the most values goes along the x axis.</summary>
    private Html? Charts()
    {
        string? xKey = keys.MaxBy(key => ValuesOf(key).Length);
        return xKey is null ? null : new SweepCharts(points, keys, xKey, ValuesOf(xKey)).ToHtml(statistics);
    }

    /// <summary>Each later point against the first. The clear differences come first.</summary>
    private Html? Differences()
    {
        var rows = (
            from name in statistics
            from point in points
            let difference = point.Differences.GetValueOrDefault(name)
            where difference is { Mean: not null } and not { Mean: 0, HalfWidth: 0 }
            let verdict = Verdict.Of(difference.Mean!.Value, difference.HalfWidth ?? double.NaN)
            select (
                IsClear: verdict != Verdict.Unclear,
                Cells: (object?[])
                    [
                        name,
                        .. keys.Select(point.ValueOf),
                        verdict,
                        Words.Figure(points[0].Statistics.GetValueOrDefault(name)?.Mean),
                        Words.Figure(point.Statistics.GetValueOrDefault(name)?.Mean),
                        Words.Figure(difference.Mean),
                        Cells(difference)[2],
                    ]
            )
        ).ToLookup(row => row.IsClear, row => row.Cells);
        if (rows.Count == 0)
        {
            return null;
        }

        Html clear = rows[true].Any() ? Table(rows[true]) : Page.Note("No interval leaves out 0.");
        Html? others = rows[false].Any()
            ? Html.Of(
                $"<details><summary>{Words.Count(rows[false].Count(), "difference")} that may be chance</summary>{Table(rows[false])}</details>"
            )
            : null;
        string first = string.Join(", ", keys.Select(key => $"{key} = {points[0].ValueOf(key)}"));
        return Page.Card(
            "Differences",
            $"{clear}{others}",
            "differences",
            $"from the first point, {first}; paired by seed"
        );

        Html Table(IEnumerable<object?[]> some) =>
            Page.Table(
                ["Statistic", .. keys, "is", "first point", "this point", "difference", "95% interval"],
                some.Take(ResultParts.MaxRows),
                names: 2 + keys.Length
            );
    }

    /// <summary>One table if it is short, and otherwise a folded one for each statistic.</summary>
    private Html Estimates()
    {
        (string Name, object?[] Cells)[] rows =
        [
            .. from name in statistics
            from point in points
            let estimate = point.Statistics.GetValueOrDefault(name)
            where estimate is not null
            select (name, (object?[])[.. keys.Select(point.ValueOf), .. Cells(estimate)]),
        ];
        IEnumerable<(string Name, object?[] Cells)> shown = rows.Take(ResultParts.MaxRows);
        string[] headings = [.. keys, "mean", "±", "95% interval", "± over mean", "replications"];
        Html tables;
        if (points.Length == 1 || rows.Length <= MaxUnfoldedRows)
        {
            tables = Page.Table(
                ["Statistic", .. headings],
                shown.Select(row => row.Cells.Prepend(row.Name)),
                names: 1 + keys.Length
            );
        }
        else
        {
            tables = Html.Each(shown.GroupBy(row => row.Name, row => row.Cells), statistic =>
                $"<details><summary>{statistic.Key}</summary>{Page.Table(headings, statistic, keys.Length)}</details>"
            );
        }

        return $"{tables}{ResultParts.LeftOut(rows.Length, ResultParts.MaxRows, "row")}";
    }
}
