using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Statistics;

namespace Warpline.Cli.Sweeps;

/// <summary>A finished sweep's estimates. They depend on neither where its runs were made nor in which order.</summary>
internal sealed class SweepReport(Grid grid, Journal journal)
{
    private readonly (Point Point, OrderedDictionary<string, Estimate> Statistics)[] points =
    [
        .. grid.Points.Select(point => (point, Estimates(grid.RunsOf(point).Select(run => journal[run])))),
    ];

    private RunOptions Options => grid.Points[0].Target.Options;

    private string Model => Warpline.Model.NameOf(grid.Points[0].Target.Type);

    /// <summary>Estimates each statistic from one observation of it in each run.</summary>
    public static OrderedDictionary<string, Estimate> Estimates(IEnumerable<JournalEntry> entries) =>
        new(
            from entry in entries
            from statistic in entry.Statistics
            group ObservationOf(statistic.Value) by statistic.Key into values
            select KeyValuePair.Create(values.Key, Estimate.Of([.. values.OfType<double>()]))
        );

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
            ["points"] = new JsonArray([.. points.Select(at => JsonOf(at.Point, at.Statistics))]),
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
            from statistic in at.Statistics
            group RowOf(at.Point, statistic.Key, statistic.Value) by statistic.Key into alike
            from row in alike
            select row;
        Terminal.Table(["Statistic", .. grid.Keys, "mean", "± 95%", "replications"], rows, numbers: true);
    }

    public async Task WriteAsync(OutFolder folder, JsonObject document)
    {
        IEnumerable<string> estimates =
            from at in points
            from statistic in at.Statistics
            select Csv.Row([
                .. Cells(at.Point),
                statistic.Key,
                statistic.Value.Mean,
                statistic.Value.HalfWidth,
                statistic.Value.Replications,
            ]);
        IEnumerable<string> figures =
            from point in grid.Points
            from run in grid.RunsOf(point)
            from statistic in journal[run].Statistics
            from figure in statistic.Value
            select Csv.Row([.. Cells(point), run.Seed, statistic.Key, figure.Key, figure.Value]);
        await folder.WriteAsync("sweep.json", Terminal.Format(document) + "\n");
        await folder.WriteAsync(
            "sweep.csv",
            estimates.Prepend(Csv.Row([.. grid.Keys, "statistic", "mean", "half-width", "replications"]))
        );
        await folder.WriteAsync(
            "replications.csv",
            figures.Prepend(Csv.Row([.. grid.Keys, "seed", "statistic", "figure", "value"]))
        );
    }

    /// <summary>A counter's count, or the mean of a tally or level. Null for one that has no data.</summary>
    private static double? ObservationOf(OrderedDictionary<string, double?> figures) =>
        figures.TryGetValue("mean", out double? mean) ? mean : figures.GetValueOrDefault("count");

    private static JsonObject JsonOf(Point point, OrderedDictionary<string, Estimate> statistics) =>
        new()
        {
            ["varied"] = Varied(point),
            ["parameters"] = point.Parameters.DeepClone(),
            ["statistics"] = ResultDocument.Object(statistics, JsonOf),
        };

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
