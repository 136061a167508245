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
/// Reads what the dashboard shows. It all comes from the store, so watching costs a run nothing and every node shows
/// the same.
/// </summary>
/// <param name="store">The store.</param>
/// <param name="runs">Its runs.</param>
/// <param name="where">Who serves the page.</param>
internal sealed class Board(Store store, RunCatalog runs, string where)
{
    private const int MaxListed = 30;

    public Func<IEnumerable<MemberView>> Members { get; init; } = () => [];

    /// <summary>The one run to show, for a command's own dashboard. That ends with the run.</summary>
    public string? Only { get; init; }

    /// <summary>Called with the run's status whenever a page has been given it.</summary>
    public Action<RunStatus>? Shown { get; init; }

    /// <summary>Those under way first, then the newest.</summary>
    public static RunView[] ByInterest(IEnumerable<RunView> runs) =>
        [.. runs.Reverse().OrderBy(run => run.Status is not (RunStatus.Running or RunStatus.Recovering))];

    public async Task<Html> ViewAsync(string? wanted)
    {
        MemberView[] members = [.. Members()];
        RunView[] all = ByInterest((await runs.ListAsync()).Where(run => Only is null || run.Run == Only));
        RunView? chosen = Array.Find(all, run => run.Run == wanted) ?? all.FirstOrDefault();
        Html main = chosen is null ? Nothing(members) : (await PanelAsync(chosen, members)).ToHtml();
        Html? list = Only is null && chosen is not null ? await ListAsync(all, chosen) : null;
        if (chosen is not null)
        {
            Shown?.Invoke(chosen.Status);
        }

        bool last = Only is not null && chosen?.Status > RunStatus.Paused;
        return $"""<div data-where="{where}" data-run="{chosen?.Run}" data-peers="{string.Join(' ', members.Select(member => member.Url))}" data-last="{(last ? "true" : "")}">{list}<main>{main}</main></div>""";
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

    private static ResultFile Read(string name, JsonObject result) =>
        ResultFile.Read(new InputFile($"The run '{name}'", result.ToJsonString()));

    private Html Nothing(MemberView[] members) =>
        Only is not null
            ? Page.Card(Only, $"<p>The run is starting.</p>")
            : Html.Of(
                $"""
                {Page.Card(
                    "No runs yet",
                    $"<p>Submit one with <code>warpline run TARGET --cluster URL</code>, and it appears here.</p>"
                )}
                {RunPanel.Nodes(members, [])}
                """
            );

    private async Task<RunPanel> PanelAsync(RunView run, MemberView[] members)
    {
        // Components' own statistics may be most of a result, and the page has no place for them.
        JsonObject? ending = run.Status is RunStatus.Finished or RunStatus.Failed
            ? (await runs.EndingAsync(run.Run)).Result
            : null;
        ending?.Remove("components");
        return new RunPanel(run, await store.InsightAsync(run.Run), await runs.EventsAsync(run.Run, 0), members)
        {
            Result = run.Status == RunStatus.Finished ? Read(run.Run, ending!) : null,
            Error = ending?["error"] as JsonObject,
            OutlivesRun = Only is null,
        };
    }

    private async Task<Html> ListAsync(RunView[] all, RunView chosen)
    {
        List<Html> entries = [];
        foreach (RunView run in all.Take(MaxListed).Append(chosen).DistinctBy(run => run.Run))
        {
            string? left =
                run.Status == RunStatus.Running ? RunPanel.TimeLeft(run, await store.InsightAsync(run.Run)) : null;
            double share = RunPanel.ShareDone(run);
            entries.Add(
                $"""
                <a class="card" href="#run={Uri.EscapeDataString(run.Run)}" aria-current="{(
                    run.Run == chosen.Run ? "true" : "false"
                )}" data-status="{RunTable.Word(run.Status)}">
                <span><b>{run.Run}</b>{Page.Pill(RunTable.Word(run.Status))}</span>{Page.Meter(share)}
                <span><small>{run.Model}</small><small>{Math.Floor(100 * share)}%{(
                    left is null ? "" : $" · {left} left"
                )}</small></span></a>
                """
            );
        }

        Html? rest =
            all.Length > entries.Count
                ? Page.Note($"'warpline runs' lists {Words.Count(all.Length - entries.Count, "older run")} too.")
                : null;
        return $"""<nav aria-label="Runs">{Html.Each(entries, entry => entry)}{rest}</nav>""";
    }
}
