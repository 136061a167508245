using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Statistics;

namespace Warpline.Cli.Sweeps;

/// <summary>A finished sweep's estimates. They depend on neither where its runs were made nor in which order.</summary>
internal sealed class SweepReport(Grid grid, Journal journal)
{
    private readonly (Point Point, PointEstimates Estimates)[] points =
    [
        .. grid.Points.Select(
            (point, i) =>
                (
                    point,
                    PointEstimates.Of(
                        RunsOf(point, grid, journal),
                        i == 0 ? null : RunsOf(grid.Points[0], grid, journal)
                    )
                )
        ),
    ];

    public PointEstimates[] Estimates => [.. points.Select(at => at.Estimates)];

    public List<string> Warnings =>
        field ??= [.. SweepAdvice.Of(grid, journal).Append(SweepAdvice.OnPairing(grid, Estimates)).OfType<string>()];

    private RunOptions Options => grid.Points[0].Target.Options;

    private string Model => Warpline.Model.NameOf(grid.Points[0].Target.Type);

    public static JsonObject Varied(Point point) =>
        ResultDocument.Object(point.Varied.Select(setting => KeyValuePair.Create(setting.Key, setting.Value)), text =>
            text
        );

    public JsonObject Document(int reused) =>
        new()
        {
            ["status"] = "finished",
            ["model"] = Model,
            ["seed"] = Options.Seed,
            ["until"] = Options.Until,
            ["warmup"] = Options.Warmup,
            ["approximateTime"] = Options.ApproximateTime,
            ["replications"] = grid.Replications,
            ["confidence"] = Estimate.Confidence,
            ["points"] = new JsonArray([.. points.Select(at => JsonOf(at.Point, at.Estimates))]),
            ["inputs"] = ResultDocument.Texts(grid.Inputs),
            ["warnings"] = ResultDocument.Texts(Warnings),
            ["execution"] = new JsonObject { ["runs"] = points.Length * grid.Replications, ["reused"] = reused },
        };

    public void Print()
    {
        string seeds =
            grid.Replications == 1
                ? $"1 replication (seed {Options.Seed})"
                : $"{grid.Replications} replications (seeds {Options.Seed} to {Options.Seed + grid.Replications - 1})";
        Terminal.Line($"{Model}: {seeds}{(points.Length > 1 ? $" at each of {points.Length} points" : "")}");
        // The rows of one statistic stand together.
        IEnumerable<string[]> rows =
            from at in points
            from statistic in at.Estimates.Statistics
            group RowOf(at.Point, statistic.Key, statistic.Value) by statistic.Key into alike
            from row in alike
            select row;
        Terminal.Table(["Statistic", .. grid.Keys, "mean", "± 95%", "replications"], rows, numbers: true);
        if (points.Length == 1)
        {
            return;
        }

        IEnumerable<string[]> differences =
            from at in points
            from difference in at.Estimates.Differences
            where difference.Value is not { Mean: 0, HalfWidth: 0 }
            let verdict = Reports.Verdict.Of(difference.Value.Mean, difference.Value.HalfWidth)
            group (string[])
                [.. RowOf(at.Point, difference.Key, difference.Value)[..^1], verdict] by difference.Key into alike
            from row in alike
            select row;
        string first = string.Join(", ", grid.Points[0].Varied.Select(setting => $"{setting.Key}={setting.Value}"));
        Terminal.Line(
            differences.Any() ? $"Differences from {first}, paired by seed:" : $"No statistic differs from {first}."
        );
        Terminal.Table(["Statistic", .. grid.Keys, "difference", "± 95%", "is"], differences, numbers: true);
    }

    public async Task WriteAsync(OutFolder folder, JsonObject document)
    {
        IEnumerable<string> figures =
            from point in grid.Points
            from run in grid.RunsOf(point)
            from statistic in journal[run].Statistics
            from figure in statistic.Value
            select Csv.Row([.. Cells(point), run.Seed, statistic.Key, figure.Key, figure.Value]);
        await folder.WriteAsync("sweep.json", Terminal.Format(document) + "\n");
        await folder.WriteAsync("sweep.csv", CsvOf(point => point.Statistics));
        await folder.WriteAsync("differences.csv", CsvOf(point => point.Differences));
        await folder.WriteAsync(
            "replications.csv",
            figures.Prepend(Csv.Row([.. grid.Keys, "seed", "statistic", "figure", "value"]))
        );
    }

    private static JournalEntry[] RunsOf(Point point, Grid grid, Journal journal) =>
        [.. grid.RunsOf(point).Select(run => journal[run])];

    private IEnumerable<string> CsvOf(Func<PointEstimates, OrderedDictionary<string, Estimate>> estimates) =>
        points
            .SelectMany(
                at => estimates(at.Estimates),
                (at, entry) =>
                    Csv.Row([
                        .. Cells(at.Point),
                        entry.Key,
                        entry.Value.Mean,
                        entry.Value.HalfWidth,
                        entry.Value.Replications,
                    ])
            )
            .Prepend(Csv.Row([.. grid.Keys, "statistic", "mean", "half-width", "replications"]));

    private JsonObject JsonOf(Point point, PointEstimates estimates)
    {
        var document = new JsonObject
        {
            ["varied"] = Varied(point),
            ["parameters"] = point.Parameters.DeepClone(),
            ["statistics"] = ResultDocument.Object(estimates.Statistics, JsonOf),
        };
        if (!ReferenceEquals(point, grid.Points[0]))
        {
            document["differences"] = ResultDocument.Object(estimates.Differences, JsonOf);
        }

        return document;
    }

    private static JsonObject JsonOf(Estimate estimate) =>
        new()
        {
            ["mean"] = ResultDocument.Number(estimate.Mean),
            ["halfWidth"] = ResultDocument.Number(estimate.HalfWidth),
            ["replications"] = estimate.Replications,
        };

    private static string[] RowOf(Point point, string statistic, Estimate estimate) =>
        [
            statistic,
            .. point.Varied.Select(setting => setting.Value),
            Brief(estimate.Mean),
            Brief(estimate.HalfWidth),
            $"{estimate.Replications}",
        ];

    private static IEnumerable<object?> Cells(Point point) => point.Varied.Select(setting => CellOf(setting.Value));

    /// <summary>
    /// The CSV writer puts an apostrophe before text that starts with '-', as it may be a formula. So a negative number
    /// is given to it as a number.
    /// </summary>
    private static object CellOf(string value) =>
        value.StartsWith('-') && double.TryParse(value, CultureInfo.InvariantCulture, out double number)
            ? number
            : value;

    private static string Brief(double value) => double.IsNaN(value) ? "" : ResultTable.Brief(value);
}
