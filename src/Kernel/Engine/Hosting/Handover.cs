using Warpline.Events;
using Warpline.Statistics;

namespace Warpline.Hosting;

/// <summary>What an LP that has stopped at a cut leaves for the LPs that follow it in the same process.</summary>
internal sealed record RetiredLp(NodeContext Node, int Lp, PendingEvents Pending, StatisticsTable Statistics);

/// <summary>
/// The components of one process, on their way from one protocol or placement to another. It holds what a checkpoint
/// would, but the components stay the objects that they are, so nothing of the model's is copied.
/// </summary>
/// <param name="lps">All the process's LPs, in order.</param>
internal sealed class Handover(RetiredLp[] lps)
{
    public NodeContext Node => lps[0].Node;

    public IReadOnlyList<RetiredLp> Lps => lps;

    public RetiredLp Lp(int number) => lps[number - lps[0].Lp];
}
