using Warpline.Cli.Pages;
using Warpline.Cli.Reports;
using Warpline.Insights;

namespace Warpline.Cli.Dashboard;

/// <summary>A run's statistics: exact once it has finished, and until then as committed so far.</summary>
internal static class StatisticsCard
{
    private static readonly Column[] Columns =
    [
        new("count", live => live.Count),
        new("mean", live => live.Mean),
        new("min", live => live.Min),
        new("max", live => live.Max),
        new("last", live => live.Last),
    ];

    public static Html Final(ResultFile result)
    {
        Html table = ResultParts.Statistics("Statistic", result.Statistics!);
        Html card = Page.Card("Statistics", table, "statistics", $"fingerprint {result.Fingerprint}");
        return $"{card}\n{ResultParts.Histograms(result)}";
    }

    public static Html? Live(Insight insight)
    {
        if (insight.Statistics.Length == 0)
        {
            return null;
        }

        Column[] columns = Array.FindAll(Columns, column =>
            insight.Statistics.Any(statistic => !double.IsNaN(column.Read(statistic)))
        );
        IEnumerable<object?[]> rows = insight.Statistics.Select((_, index) => Row(insight, index, columns));
        Html table = Page.Table(["Statistic", .. columns.Select(column => column.Name), "trend"], rows);
        Html? rest =
            insight.Unwatched > 0
                ? Page.Note($"The result will have {Words.Count(insight.Unwatched, "further statistic")}.")
                : null;
        return Page.Card("Statistics", $"{table}{rest}", "statistics", "as committed so far");
    }

    private static object?[] Row(Insight insight, int index, Column[] columns)
    {
        LiveStatistic statistic = insight.Statistics[index];
        IEnumerable<string> figures = columns
            .Select(column => column.Read(statistic))
            .Select(value => double.IsNaN(value) ? "" : Words.Figure(value));
        (double, double)[] history = [.. insight.Trends.Select(trend => (trend.Gvt, (double)trend.Values[index]))];
        return [statistic.Name, .. figures, history.Length > 1 ? Chart.Spark(history) : null];
    }

    private sealed record Column(string Name, Func<LiveStatistic, double> Read);
}
