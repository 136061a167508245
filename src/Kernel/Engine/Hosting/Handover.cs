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

    /// <summary>Null if that LP was in another process.</summary>
    public RetiredLp? Find(int number) =>
        (uint)(number - lps[0].Lp) < (uint)lps.Length ? lps[number - lps[0].Lp] : null;

    /// <summary>Lets go of the components that the process is to host no longer.</summary>
    /// <param name="isHosted">Whether it hosts a component from now on.</param>
    public void KeepOnly(Func<int, bool> isHosted)
    {
        foreach ((int first, int count) in lps.SelectMany(lp => Node.Partition.RangesOf(lp.Lp)))
        {
            for (int id = first; id < first + count; id++)
            {
                if (!isHosted(id))
                {
                    Node.Members[id] = null;
                }
            }
        }

        Node.SharedState.KeepOnly(isHosted);
    }
}
