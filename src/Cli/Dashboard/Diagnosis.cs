using Warpline.Cli.Pages;
using Warpline.Insights;

namespace Warpline.Cli.Dashboard;

/// <summary>Says in words why a run is no faster than it is.</summary>
internal static class Diagnosis
{
    /// <summary>The share of events undone above which rollbacks are reported.</summary>
    private const double HighRollbackShare = 0.2;

    /// <summary>The share of time worked below which waiting is reported.</summary>
    private const double LowLoad = 0.4;

    /// <summary>How much more than its even share an LP may hold GVT back before it is reported.</summary>
    private const double SamplingNoise = 0.25;

    private const int MinRollbackRows = 4;

    public static Html? Card(Insight insight, int lps)
    {
        if (insight.Lps.Length == 0)
        {
            return null;
        }

        string findings = string.Join(' ', Findings(insight, lps));
        return Page.Card(
            "What limits the speed",
            $"""<p>{findings}</p><div class="columns">{LpTable(insight)}{RollbackTable(insight)}</div>""",
            "diagnosis",
            "over the last 10 s"
        );
    }

    public static List<string> Findings(Insight insight, int lps)
    {
        List<string> findings = [];
        LpInsight worst = insight.Lps[0];
        if (insight.Speed == 0)
        {
            findings.Add("GVT is standing still.");
        }

        // If work is spread evenly, each LP has the earliest event for an equal share of the time.
        if (lps > 1 && worst.Holding > (1.0 / lps) + SamplingNoise)
        {
            findings.Add(
                $"LP {worst.Lp} on {worst.Node} holds GVT back {Words.Percent(worst.Holding)} of the time"
                    + (worst.Busiest is null ? "." : $", and its busiest component is {worst.Busiest}.")
            );
        }

        if (insight.RolledBack > HighRollbackShare)
        {
            findings.Add(
                $"{Words.Percent(insight.RolledBack)} of the events run are undone"
                    + (insight.Culprits is [var first, ..] ? $", most often in {first.Component}." : ".")
                    + " Fewer LPs may be faster, and 'warpline profile' names the protocol to try."
            );
        }

        if (insight.Load < LowLoad)
        {
            findings.Add(
                $"The LPs work {Words.Percent(insight.Load)} of the time. For the rest they wait: "
                    + "for one another, for the network, for a free core, or for the clock if the run is paced."
            );
        }

        if (findings.Count == 0)
        {
            findings.Add(
                lps == 1
                    ? "The one LP is busy, so the model's own work sets the speed."
                    : "Nothing stands out: the LPs are busy, they keep level, and little is undone."
            );
        }

        return findings;
    }

    private static Html LpTable(Insight insight)
    {
        IEnumerable<object?[]> rows = insight.Lps.Select(lp =>
            new object?[]
            {
                Html.Of($"{lp.Lp} <small>on {lp.Node}</small>"),
                lp.Busiest ?? Words.None,
                Page.Share(lp.Holding),
                Page.Share(lp.Load),
            }
        );
        return Page.Table(["LP", "Busiest component", "Holds GVT back", "Load"], rows, names: 2);
    }

    private static Html RollbackTable(Insight insight)
    {
        if (insight.Culprits.Length == 0)
        {
            return Page.Note("No component has rolled back in this epoch.");
        }

        IEnumerable<object?[]> rows =
            from culprit in insight.Culprits.Take(Math.Max(MinRollbackRows, insight.Lps.Length))
            let share = (double)culprit.RolledBack / Math.Max(1, culprit.Processed)
            select new object?[]
            {
                culprit.Component,
                Words.Figure(culprit.Lp),
                Words.Figure(culprit.RolledBack),
                Page.Share(share),
            };
        return Page.Table(["Rolls back most", "LP", "Events undone", "Of its events"], rows);
    }
}
