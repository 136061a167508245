using System.Globalization;
using Warpline.Cli.Pages;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>What has happened to a run, with the newest first.</summary>
internal static class TimelineCard
{
    private const int MaxEntries = 50;

    public static Html Render(IReadOnlyList<RunEvent> timeline) => Page.Card("Timeline", List(timeline), "timeline");

    private static Html List(IReadOnlyList<RunEvent> timeline)
    {
        if (timeline.Count == 0)
        {
            return Page.Note("Nothing has happened yet.");
        }

        Html items = Html.Each(Collapse(timeline).TakeLast(MaxEntries).Reverse(), item => Item(item.Entry, item.Count));
        return $"""<ol class="timeline" tabindex="0">{items}</ol>""";
    }

    /// <summary>Makes one entry of checkpoints in a row, so that they do not crowd out the rest.</summary>
    private static List<(RunEvent Entry, int Count)> Collapse(IReadOnlyList<RunEvent> timeline)
    {
        List<(RunEvent Entry, int Count)> entries = [];
        foreach (RunEvent entry in timeline)
        {
            if (entries is [.., var last] && IsRoutine(last.Entry) && IsRoutine(entry))
            {
                entries[^1] = (entry, last.Count + 1);
            }
            else
            {
                entries.Add((entry, 1));
            }
        }

        return entries;
    }

    private static bool IsRoutine(RunEvent entry) =>
        entry.Kind == RunEventKind.Checkpoint && entry.Text.StartsWith("Checkpoint", StringComparison.Ordinal);

    /// <summary>The script fills in the time, in the reader's own zone.</summary>
    private static Html Item(RunEvent entry, int count)
    {
        string at = entry.At.ToString("O", CultureInfo.InvariantCulture);
        string repeats = count > 1 ? $"the last of {Words.Figure(count)} in a row" : "";
        return $"""<li><time datetime="{at}"></time>{Page.Pill(RunTable.Word(entry.Kind))}"""
            + $"<span>{entry.Text} <small>{repeats}</small></span></li>";
    }
}
