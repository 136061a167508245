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
    /// <summary>A longer estimate of the time left is not shown.</summary>
    private const double MaxSecondsLeft = 1e12;

    public ResultFile? Result { get; init; }

    public JsonObject? Error { get; init; }

    /// <summary>Whether the server will still be there when the run has ended.</summary>
    public bool OutlivesRun { get; init; }

    private RunProgress Progress => Run.Progress;

    private ExecutionSummary Execution => Run.Progress.Execution;

    private bool IsRunning => Run.Status == RunStatus.Running;

    public static double ShareDone(RunView run)
    {
        if (run.Status == RunStatus.Finished)
        {
            return 1;
        }

        double share = run.Progress.Gvt / run.Progress.Until;
        return share is >= 0 and <= 1 ? share : 0;
    }

    public static string? TimeLeft(RunView run, Insight insight)
    {
        double seconds = (run.Progress.Until - run.Progress.Gvt) / insight.Speed;
        return seconds is >= 0 and < MaxSecondsLeft ? Words.Duration(seconds) : null;
    }

    public Html ToHtml()
    {
        Html? charts = new ProgressCharts(Progress, Insight.Samples, Timeline).ToHtml();
        Html? diagnosis = IsRunning ? Diagnosis.Card(Insight, Execution.Lps) : null;
        Html? statistics = Result is null ? StatisticsCard.Live(Insight) : StatisticsCard.Final(Result);
        return $"""
            {Heading()}
            {ProgressMeter()}
            {Failure()}{Tiles()}{charts}
            {diagnosis}
            <div class="columns">{NodesCard.Render(Members, Progress.Nodes)}{TimelineCard.Render(Timeline)}</div>
            {(Result is null ? null : ResultParts.Remarks(Result))}
            {ModelPicture.Card(Result?.Picture ?? Insight.Picture)}
            {PhasesCard.Render(Execution.Phases)}
            {statistics}
            """;
    }

    private Html Heading()
    {
        Html buttons = Html.Each(Actions(), action =>
            $"""<button data-action="{action.ToLowerInvariant()}">{action}</button>"""
        );
        return $"""<div class="heading"><h1>{Run.Run}</h1>{Page.Pill(RunTable.Word(Run.Status))}"""
            + $"""<div class="actions">{buttons}</div><p>{Setup()}</p></div>""";
    }

    private string[] Actions() =>
        Run.Status switch
        {
            RunStatus.Queued or RunStatus.Running or RunStatus.Recovering => ["Pause", "Cancel"],
            RunStatus.Paused => ["Resume", "Cancel"],
            RunStatus.Failed when OutlivesRun => ["Resume"],
            RunStatus.Finished when OutlivesRun => ["Report"],
            _ => [],
        };

    private string Setup()
    {
        if (Execution.Epochs == 0)
        {
            return Run.Model;
        }

        string where = $"{Words.Count(Execution.Lps, "LP")} on {Words.Count(Execution.Nodes, "node")}";
        return $"{Run.Model} · {Execution.Protocol.NameOf()} · {where} · epoch {Words.Figure(Execution.Epochs)}";
    }

    private Html ProgressMeter()
    {
        double share = ShareDone(Run);
        return $"""<div data-status="{RunTable.Word(Run.Status)}" role="progressbar" aria-label="Progress" """
            + $"""aria-valuenow="{Math.Floor(100 * share)}">{Page.Meter(share)}</div>""";
    }

    private Html? Failure()
    {
        if (Error is null)
        {
            return null;
        }

        string headline = Error["component"] is null
            ? "The run failed."
            : $"{Error["component"]} failed at time {Error["time"]} in {Error["port"]}.";
        return $"""<section class="card problem"><p><b>{headline}</b> {Error["message"]?.ToString()}</p>"""
            + $"<pre>{Error["stack"]?.ToString()}</pre>{Lines("fields", "Its state")}"
            + $"{Lines("recentEvents", "Its last events")}</section>";

        Html? Lines(string key, string heading) =>
            Error[key] is JsonArray { Count: > 0 } lines
                ? Html.Of($"<p>{heading}:</p><pre>{string.Join('\n', lines)}</pre>")
                : null;
    }

    private Html Tiles()
    {
        string end = double.IsFinite(Progress.Until) ? $"of {Words.Figure(Progress.Until)}" : "until no event is left";
        string elapsed = Words.Duration(Execution.Seconds);
        Tile time = IsRunning
            ? new Tile("Time left", TimeLeft(Run, Insight) ?? Words.None, $"after {elapsed}")
            : new Tile("Running time", elapsed);
        Tile checkpoints = Result is null
            ? new Tile(
                "Last checkpoint",
                Words.Figure(Run.CheckpointGvt),
                $"{Words.Figure(Execution.Checkpoints)} in all"
            )
            : new Tile("Checkpoints", Words.Figure(Execution.Checkpoints));

        // Rates are recent ones while the run goes on, and otherwise those of the whole run.
        double rate = IsRunning ? Insight.EventsPerSecond : Progress.Events / Execution.Seconds;
        double undone = IsRunning
            ? Insight.RolledBack
            : (double)Execution.RolledBack / Math.Max(1, Execution.Processed);
        return Page.Tiles(
            new Tile("GVT", Words.Figure(Progress.Gvt), end),
            time,
            new Tile("Events a second", Words.Short(rate), $"{Words.Short(Progress.Events)} in all"),
            new Tile("Rolled back", Words.Percent(undone), $"{Words.Short(Execution.RolledBack)} in all"),
            checkpoints,
            new Tile("Recoveries", Words.Figure(Execution.Recoveries))
        );
    }
}
