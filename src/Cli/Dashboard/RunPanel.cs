using System.Globalization;
using System.Text.Json.Nodes;
using Warpline.Cli.Pages;
using Warpline.Cli.Reports;
using Warpline.Clustering;
using Warpline.Insights;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>All that the dashboard shows of one run.</summary>
internal sealed record RunPanel(RunView Run, Insight Insight, IReadOnlyList<RunEvent> Timeline, MemberView[] Members)
{
    private const int MaxEntries = 50;

    private static readonly (string Name, Func<LiveStatistic, double> Read)[] Figures =
    [
        ("count", live => live.Count),
        ("mean", live => live.Mean),
        ("min", live => live.Min),
        ("max", live => live.Max),
        ("last", live => live.Last),
    ];

    public ResultFile? Result { get; init; }

    public JsonObject? Error { get; init; }

    /// <summary>Whether the server will still be there when the run has ended.</summary>
    public bool OutlivesRun { get; init; }

    private RunProgress Progress => Run.Progress;

    private ExecutionSummary Execution => Run.Progress.Execution;

    private bool IsRunning => Run.Status == RunStatus.Running;

    public static double ShareDone(RunView run) =>
        run.Status == RunStatus.Finished ? 1
        : run.Progress.Gvt / run.Progress.Until is >= 0 and <= 1 and var share ? share
        : 0;

    public static string? TimeLeft(RunView run, Insight insight) =>
        (run.Progress.Until - run.Progress.Gvt) / insight.Speed is >= 0 and < 1e12 and var seconds
            ? Words.Duration(seconds)
            : null;

    /// <summary>The cluster's members, and any other node that has a share of the run.</summary>
    public static Html Nodes(MemberView[] members, NodeShare[] shares)
    {
        IEnumerable<object?[]> rows =
            from name in members.Select(member => member.Name).Union(shares.Select(share => share.Name))
            let member = Array.Find(members, known => known.Name == name)
            let share = Array.Find(shares, known => known.Name == name)
            select new object?[]
            {
                Html.Of($"{name} <small>{(member?.Coordinator == true ? "coordinator" : "")}</small>"),
                Page.Pill(member?.Status ?? (members.Length == 0 ? "up" : "down")),
                Words.Figure(share?.Lps),
                Words.Figure(share?.Components),
                share is null ? Words.None : Page.Share(share.Load),
                share is null ? Words.None : $"{Words.Figure(share.MemoryBytes >> 20)} MB",
            };
        return Page.Card(
            "Nodes",
            members.Length + shares.Length == 0
                ? Page.Note("None is working on this run.")
                : Page.Table(["Node", "Status", "LPs", "Components", "Load", "Memory"], rows, names: 2),
            "nodes"
        );
    }

    public Html ToHtml() =>
        $"""
            <div class="heading"><h1>{Run.Run}</h1>{Page.Pill(
                RunTable.Word(Run.Status)
            )}<div class="actions">{Html.Each(Actions(), action =>
                $"""<button data-action="{action.ToLowerInvariant()}">{action}</button>"""
            )}</div><p>{Setup()}</p></div>
            <div data-status="{RunTable.Word(
                Run.Status
            )}" role="progressbar" aria-label="Progress" aria-valuenow="{Math.Floor(100 * ShareDone(Run))}">{Page.Meter(
                ShareDone(Run)
            )}</div>
            {Failure()}{Tiles()}{Charts()}
            {(IsRunning ? Diagnosis.Card(Insight, Execution.Lps) : null)}
            <div class="columns">{Nodes(Members, Progress.Nodes)}{Page.Card("Timeline", Entries(), "timeline")}</div>
            {Statistics()}
            """;

    private string[] Actions() =>
        Run.Status switch
        {
            <= RunStatus.Recovering => ["Pause", "Cancel"],
            RunStatus.Paused => ["Resume", "Cancel"],
            RunStatus.Failed when OutlivesRun => ["Resume"],
            RunStatus.Finished when OutlivesRun => ["Report"],
            _ => [],
        };

    private string Setup() =>
        Execution.Epochs == 0
            ? Run.Model
            : $"{Run.Model} · {Execution.Protocol.NameOf()} · {Words.Count(Execution.Lps, "LP")} on "
                + $"{Words.Count(Execution.Nodes, "node")} · epoch {Words.Figure(Execution.Epochs)}";

    private Html? Failure() =>
        Error is null
            ? null
            : Html.Of(
                $"""
                <section class="card problem"><p><b>{(
                    Error["component"] is null
                        ? "The run failed."
                        : $"{Error["component"]} failed at time {Error["time"]} in {Error["port"]}."
                )}</b> {Error["message"]?.ToString()}</p><pre>{Error["stack"]?.ToString()}</pre></section>
                """
            );

    /// <summary>Rates are recent ones while the run goes on, and otherwise those of the whole run.</summary>
    private Html Tiles() =>
        Page.Tiles(
            (
                "GVT",
                Words.Figure(Progress.Gvt),
                double.IsFinite(Progress.Until) ? $"of {Words.Figure(Progress.Until)}" : "until no event is left"
            ),
            IsRunning
                ? ("Time left", TimeLeft(Run, Insight) ?? Words.None, $"after {Words.Duration(Execution.Seconds)}")
                : ("Running time", Words.Duration(Execution.Seconds), null),
            (
                "Events a second",
                Words.Short(IsRunning ? Insight.EventsPerSecond : Progress.Events / Execution.Seconds),
                $"{Words.Short(Progress.Events)} in all"
            ),
            (
                "Rolled back",
                Words.Percent(
                    IsRunning ? Insight.RolledBack : (double)Execution.RolledBack / Math.Max(1, Execution.Processed)
                ),
                $"{Words.Short(Execution.RolledBack)} in all"
            ),
            Result is null
                ? ("Last checkpoint", Words.Figure(Run.CheckpointGvt), $"{Words.Figure(Execution.Checkpoints)} in all")
                : ("Checkpoints", Words.Figure(Execution.Checkpoints), null),
            ("Recoveries", Words.Figure(Execution.Recoveries), null)
        );

    private Html? Charts()
    {
        Sample[] samples = Insight.Samples;
        if (samples.Length < 2)
        {
            return null;
        }

        Axis x = Axis.Over([0, Execution.Seconds, samples[^1].Seconds], tight: true, unit: " s");
        if (x.High > 600)
        {
            x = InUnits(x.High > 36_000 ? 3600 : 60, x.High > 36_000 ? " h" : " min");
        }

        (double X, double Y)[] gvt =
        [
            .. samples.Select(sample => (sample.Seconds, sample.Gvt)),
            .. Execution.Seconds > samples[^1].Seconds
                ? [(Execution.Seconds, Progress.Gvt)]
                : Array.Empty<(double, double)>(),
        ];
        (double X, double Y)[] rate = Between((then, now) => now.RateSince(then));
        (double X, double Y)[] undone = Between((then, now) => 100 * now.RolledBackSince(then));
        return $"""
            <div class="charts" id="charts">{Draw(gvt, 0, 0).ToHtml("GVT", "by running time")}{Draw(rate, 2, 0).ToHtml(
                "Event rate",
                "a second, less those undone"
            )}{Draw(undone, 1, 1, "%").ToHtml("Rollback ratio", "of the events run")}</div>
            """;

        Axis InUnits(double seconds, string unit) =>
            x with
            {
                Ticks =
                [
                    .. Axis.Over([0, x.High / seconds], tight: true, unit)
                        .Ticks.Select(tick => (tick.Value * seconds, tick.Label)),
                ],
            };

        (double, double)[] Between(Func<Sample, Sample, double> figure) =>
            [
                .. samples.Zip(samples[1..], (then, now) =>
                    (now.Seconds, then.Epoch == now.Epoch ? figure(then, now) : double.NaN)
                ),
            ];

        Chart Draw((double X, double Y)[] points, int colour, double top, string unit = "")
        {
            Chart chart = new Chart(x, Axis.Over([0, top, .. points.Select(point => point.Y)], unit: unit)).Line(
                points,
                colour,
                filled: true
            );
            foreach (
                RunEvent entry in Timeline
                    .Where(entry =>
                        entry.Kind
                            is RunEventKind.Loss
                                or RunEventKind.Join
                                or RunEventKind.Leave
                                or RunEventKind.Rebalance
                    )
                    .TakeLast(MaxEntries)
            )
            {
                chart.Mark(
                    Array.FindLast(samples, sample => sample.At <= entry.At)?.Seconds ?? 0,
                    RunTable.Word(entry.Kind),
                    entry.Text
                );
            }

            return chart;
        }
    }

    /// <summary>The newest first. Checkpoints in a row are one entry, so that they do not bury the rest.</summary>
    private Html Entries()
    {
        List<(RunEvent Entry, int Before)> entries = [];
        foreach (RunEvent entry in Timeline)
        {
            if (entries is [.., var last] && IsRoutine(last.Entry) && IsRoutine(entry))
            {
                entries[^1] = (entry, last.Before + 1);
            }
            else
            {
                entries.Add((entry, 0));
            }
        }

        return entries.Count == 0
            ? Page.Note("Nothing has happened yet.")
            : Html.Of(
                $"""
            <ol class="timeline" tabindex="0">{Html.Each(entries.TakeLast(MaxEntries).Reverse(), at => $"""
                <li><time datetime="{at.Entry.At.ToString("O", CultureInfo.InvariantCulture)}"></time>{Page.Pill(RunTable.Word(at.Entry.Kind))}<span>{at.Entry.Text} <small>{(at.Before > 0 ? $"the last of {Words.Figure(at.Before + 1)} in a row" : "")}</small></span></li>
                """)}</ol>
            """
            );

        static bool IsRoutine(RunEvent entry) =>
            entry.Kind == RunEventKind.Checkpoint && entry.Text.StartsWith("Checkpoint", StringComparison.Ordinal);
    }

    private Html? Statistics()
    {
        if (Result is not null)
        {
            return $"""
                {Page.Card(
                    "Statistics",
                    RunPage.Statistics("Statistic", Result.Statistics!),
                    "statistics",
                    $"fingerprint {Result.Fingerprint}"
                )}
                {RunPage.Charts("Histograms", "histograms", Result.Histograms, histogram =>
                    RunPage.Histogram(histogram.Key, histogram.Value)
                )}
                """;
        }

        if (Insight.Statistics.Length == 0)
        {
            return null;
        }

        (string Name, Func<LiveStatistic, double> Read)[] columns = Array.FindAll(Figures, figure =>
            Insight.Statistics.Any(statistic => !double.IsNaN(figure.Read(statistic)))
        );
        IEnumerable<object?[]> rows = Insight.Statistics.Select(
            (statistic, i) =>
                (object?[])
                    [
                        statistic.Name,
                        .. columns
                            .Select(figure => figure.Read(statistic))
                            .Select(value => double.IsNaN(value) ? "" : Words.Figure(value)),
                        Insight.Trends.Length > 1
                            ? Chart.Spark([.. Insight.Trends.Select(trend => (trend.Gvt, (double)trend.Values[i]))])
                            : null,
                    ]
        );
        Html? rest =
            Insight.Unwatched > 0
                ? Page.Note($"The result will have {Words.Count(Insight.Unwatched, "further statistic")}.")
                : null;
        return Page.Card(
            "Statistics",
            $"{Page.Table(["Statistic", .. columns.Select(figure => figure.Name), "trend"], rows)}{rest}",
            "statistics",
            "as committed so far"
        );
    }
}
