using Warpline.Cli.Pages;
using Warpline.Protocols;

namespace Warpline.Cli.Dashboard;

/// <summary>What <c>auto</c> has chosen for a run, and why, with the newest first.</summary>
internal static class PhasesCard
{
    public static Html? Render(IReadOnlyList<ExecutionPhase> phases)
    {
        if (phases.Count == 0)
        {
            return null;
        }

        Html items = Html.Each(phases.Reverse(), Item);
        return Page.Card("Phases", $"""<ol class="timeline" tabindex="0">{items}</ol>""", "phases");
    }

    private static string OnNodes(ExecutionPhase phase) => phase.Nodes > 1 ? $" on {phase.Nodes} nodes" : "";

    private static Html Item(ExecutionPhase phase) =>
        $"<li><time>{Words.Figure(phase.From)}</time>{Page.Pill(phase.Protocol.NameOf())}"
        + $"<span>{phase.Reason} <small>{Words.Count(phase.Lps, "LP")}{OnNodes(phase)}, {Words.Short(phase.Events)} "
        + $"events</small></span></li>";
}
