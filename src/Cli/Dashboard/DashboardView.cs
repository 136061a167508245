using System.Text.Json.Nodes;
using Warpline.Cli.Pages;
using Warpline.Cli.Reports;
using Warpline.Clustering;
using Warpline.Insights;
using Warpline.Runs;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>
/// Renders what the dashboard shows. It all comes from the store, so watching costs a run nothing and every node shows
/// the same.
/// </summary>
/// <param name="store">The store.</param>
/// <param name="runs">Its runs.</param>
/// <param name="where">Who serves the page.</param>
internal sealed class DashboardView(Store store, RunCatalog runs, string where)
{
    private const int MaxListed = 30;

    /// <summary>Enough entries to reach back past a timeline's row of checkpoints.</summary>
    private const int MaxEventsRead = 200;

    public Func<IEnumerable<MemberView>> Members { get; init; } = () => [];

    /// <summary>The one run to show, for a command's own dashboard. That ends with the run.</summary>
    public string? Only { get; init; }

    /// <summary>Called with the run's status whenever a page has been given it.</summary>
    public Action<RunStatus>? Shown { get; init; }

    /// <summary>The list of runs, and the panel of the one that is wanted, or else of the first.</summary>
    public async Task<Html> RenderAsync(string? wanted)
    {
        MemberView[] members = [.. Members()];
        RunOverview? overview = Only is null ? await runs.OverviewAsync(MaxListed) : null;
        RunView? named = (Only ?? wanted) is { } name ? await runs.TryStatusAsync(name) : null;
        RunView? chosen = named ?? overview?.Runs.FirstOrDefault();
        if (chosen is null)
        {
            return Frame(members, chosen: null, list: null, NoRuns(members));
        }

        RunPanel panel = await PanelAsync(chosen, members);
        Html main = panel.ToHtml();
        Html? list = overview is null ? null : await ListAsync(overview, chosen);
        Shown?.Invoke(chosen.Status);
        return Frame(members, chosen, list, main);
    }

    public async Task<string> ReportAsync(string name)
    {
        if (Only is not null && name != Only)
        {
            throw new RunRequestException($"This dashboard shows only the run '{Only}'.", missing: true);
        }

        RunEnding ending = await runs.EndingAsync(name);
        if (!ending.Output.Any(segment => segment.File == Series.FileName))
        {
            return RunPage.Render(Read(name, ending.Result), []);
        }

        using var series = new MemoryStream();
        await runs.CopyOutputAsync(name, Series.FileName, series);
        return RunPage.Render(
            Read(name, ending.Result),
            SeriesFile.Read(new InputFile(Series.FileName, series.ToArray()))
        );
    }

    public static bool HasEnded(RunStatus status) =>
        status is RunStatus.Finished or RunStatus.Failed or RunStatus.Cancelled;

    private static ResultFile Read(string name, JsonObject result) =>
        ResultFile.Read(new InputFile($"The run '{name}'", result.ToJsonString()));

    private static Html ListEntry(RunView run, bool isChosen, string? timeLeft)
    {
        string status = RunTable.Word(run.Status);
        double share = RunPanel.ShareDone(run);
        string link = $"#run={Uri.EscapeDataString(run.Run)}";
        string current = isChosen ? "true" : "false";
        string left = timeLeft is null ? "" : $" · {timeLeft} left";
        return $"""
            <a class="card" href="{link}" aria-current="{current}" data-status="{status}">
            <span><b>{run.Run}</b>{Page.Pill(status)}</span>{Page.Meter(share)}
            <span><small>{run.Model}</small><small>{Math.Floor(100 * share)}%{left}</small></span></a>
            """;
    }

    /// <summary>The outermost element. Its data attributes are for dashboard.js.</summary>
    private Html Frame(MemberView[] members, RunView? chosen, Html? list, Html main)
    {
        string peers = string.Join(' ', members.Select(member => member.Url));
        bool isLastView = Only is not null && chosen is not null && HasEnded(chosen.Status);
        return $"""<div data-where="{where}" data-run="{chosen?.Run}" data-peers="{peers}" """
            + $"""data-last="{(isLastView ? "true" : "")}">{list}<main>{main}</main></div>""";
    }

    private Html NoRuns(MemberView[] members)
    {
        if (Only is not null)
        {
            return Page.Card(Only, $"<p>The run is starting.</p>");
        }

        Html advice = $"<p>Submit one with <code>warpline run TARGET --cluster URL</code>, and it appears here.</p>";
        return $"{Page.Card("No runs yet", advice)}\n{NodesCard.Render(members, [])}";
    }

    private async Task<RunPanel> PanelAsync(RunView run, MemberView[] members)
    {
        JsonObject? ending = null;
        if (run.Status is RunStatus.Finished or RunStatus.Failed)
        {
            ending = (await runs.EndingAsync(run.Run)).Result;

            // Components' own statistics may be most of a result, and the page has no place for them.
            ending.Remove("components");
        }

        Insight insight = await store.InsightAsync(run.Run);
        IReadOnlyList<RunEvent> timeline = await runs.LastEventsAsync(run.Run, MaxEventsRead);
        return new RunPanel(run, insight, timeline, members)
        {
            Result = run.Status == RunStatus.Finished ? Read(run.Run, ending!) : null,
            Error = ending?["error"] as JsonObject,
            OutlivesRun = Only is null,
        };
    }

    private async Task<Html> ListAsync(RunOverview overview, RunView chosen)
    {
        List<Html> entries = [];
        foreach (RunView run in overview.Runs.Append(chosen).DistinctBy(run => run.Run))
        {
            string? left =
                run.Status == RunStatus.Running ? RunPanel.TimeLeft(run, await store.InsightAsync(run.Run)) : null;
            entries.Add(ListEntry(run, isChosen: run.Run == chosen.Run, left));
        }

        int unlisted = overview.Counts.Values.Sum() - entries.Count;
        Html? rest =
            unlisted > 0 ? Page.Note($"'warpline runs' lists {Words.Count(unlisted, "older run")} too.") : null;
        return $"""<nav aria-label="Runs">{Html.Each(entries, entry => entry)}{rest}</nav>""";
    }
}
