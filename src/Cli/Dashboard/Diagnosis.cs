using Warpline.Cli.Pages;
using Warpline.Insights;

namespace Warpline.Cli.Dashboard;

/// <summary>Says in words why a run is no faster than it is.</summary>
internal static class Diagnosis
{
    /// <summary>Shares of events undone, and of time worked, past which it is worth a word.</summary>
    private const double Wasteful = 0.2,
        Idle = 0.4;

    public static Html? Card(Insight insight, int lps)
    {
        if (insight.Lps.Length == 0)
        {
            return null;
        }

        Html holding = Page.Table(
            ["LP", "Busiest component", "Holds GVT back", "Load"],
            insight.Lps.Select(lp =>
                new object?[]
                {
                    Html.Of($"{lp.Lp} <small>on {lp.Node}</small>"),
                    lp.Busiest ?? Words.None,
                    Page.Share(lp.Holding),
                    Page.Share(lp.Load),
                }
            ),
            names: 2
        );
        Html undone =
            insight.Culprits.Length == 0
                ? Page.Note("No component has rolled back in this epoch.")
                : Page.Table(
                    ["Rolls back most", "LP", "Events undone", "Of its events"],
                    insight
                        .Culprits.Take(Math.Max(4, insight.Lps.Length))
                        .Select(culprit =>
                            new object?[]
                            {
                                culprit.Component,
                                Words.Figure(culprit.Lp),
                                Words.Figure(culprit.RolledBack),
                                Page.Share((double)culprit.RolledBack / Math.Max(1, culprit.Processed)),
                            }
                        )
                );
        return Page.Card(
            "What limits the speed",
            $"""<p>{string.Join(' ', Findings(insight, lps))}</p><div class="columns">{holding}{undone}</div>""",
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

        // With even work each LP is last for its own share of the time, give or take the noise of sampling.
        if (lps > 1 && worst.Holding > (1.0 / lps) + 0.25)
        {
            findings.Add(
                $"LP {worst.Lp} on {worst.Node} holds GVT back {Words.Percent(worst.Holding)} of the time"
                    + (worst.Busiest is null ? "." : $", and its busiest component is {worst.Busiest}.")
            );
        }

        if (insight.RolledBack > Wasteful)
        {
            findings.Add(
                $"{Words.Percent(insight.RolledBack)} of the events run are undone"
                    + (insight.Culprits is [var first, ..] ? $", most often in {first.Component}." : ".")
                    + " Fewer LPs may be faster, and 'warpline profile' names the protocol to try."
            );
        }

        if (insight.Load < Idle)
        {
            findings.Add(
                $"The LPs work {Words.Percent(insight.Load)} of the time. For the rest they wait: "
                    + $"for one another, for the network, for a free core, or for the clock if the run is paced."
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
}
