using Akka.Actor;
using Warpline.Messaging;
using Warpline.Statistics;

namespace Warpline.Runs;

/// <summary>A move has been given up. The run has lost nothing, and goes on where it is.</summary>
/// <param name="why">A sentence that gives the reason.</param>
/// <param name="mayRecur">Whether another move would most likely fail too.</param>
internal sealed class MoveException(string why, bool mayRecur) : Exception(why)
{
    public bool MayRecur => mayRecur;
}

// How components get from one phase's nodes to the next's.
//
// 1. While the run goes on, each newcomer builds the model and makes its LPs.
// 2. At a cut, each node streams the components that change their node straight to their new one. A newcomer restores
//    them as they come. Any other node spools them, since its new LPs do not exist yet.
// 3. Up to here the old LPs are unchanged, so the move can be given up. Now they retire, and the nodes that stay make
//    their new LPs from what they have kept and what has arrived.
//
// Where no component changes its node, only the last step has anything to do.

/// <summary>The way from one phase to the next.</summary>
internal sealed class Move(ActorSystem system, NodeDirectory directory, Phase from, Phase to)
{
    private static readonly TimeSpan CheckPeriod = TimeSpan.FromMilliseconds(200);

    private readonly Flow[] flows = from.Layout.MovesTo(to.Layout);
    private readonly Dictionary<NodeAssignment, Task<Prepared>> invited = [];

    public Phase To => to;

    /// <summary>How many components change their node.</summary>
    public int Components => flows.Sum(flow => flow.Components);

    public IEnumerable<NodeAssignment> Newcomers => to.Layout.Nodes.Where(node => !from.Layout.Uses(node.Peer));

    /// <summary>Has the newcomers make their LPs. The run may go on meanwhile.</summary>
    /// <exception cref="MoveException">One of them has refused or gone.</exception>
    public async Task InviteAsync()
    {
        foreach (NodeAssignment node in Newcomers)
        {
            invited[node] = to.CallAsync<Prepared>(node, OrderFor(node) with { IsNewcomer = true });
        }

        Task all = Task.WhenAll(invited.Values);
        while (await Task.WhenAny(all, Task.Delay(CheckPeriod)) != all)
        {
            CheckNewcomers();
        }

        try
        {
            await all;
        }
        catch (OperationCanceledException)
        {
            // The epoch may have ended, and told the newcomers so, just before they were invited.
            GiveUp();
            throw;
        }
        catch (RefusedException refused)
        {
            throw new MoveException(
                refused.Message,
                refused.Refusal.Kind is not (RefusalKind.Stale or RefusalKind.Store)
            );
        }
    }

    /// <exception cref="MoveException">A newcomer can no longer take work.</exception>
    public void CheckNewcomers()
    {
        Peer[] available = [.. directory.Available.Select(node => node.Peer)];
        if (Newcomers.FirstOrDefault(node => !available.Any(node.IsOn)) is { } gone)
        {
            throw new MoveException($"The node {gone.Name} has gone.", mayRecur: false);
        }
    }

    /// <summary>Sends the components on their way. Returns what they have committed and do not take along.</summary>
    /// <exception cref="MoveException">They have not all arrived.</exception>
    public async Task<Totals> DepartAsync()
    {
        try
        {
            Captured[] nodes = await Task.WhenAll(flows.GroupBy(flow => flow.From).Select(DepartAsync));
            return Totals.Sum(nodes.Select(node => Totals.FromBytes(node.Totals)));
        }
        catch (RefusedException refused) when (refused.Refusal.Kind is RefusalKind.Unsaveable or RefusalKind.Transfer)
        {
            throw new MoveException(
                $"Components cannot go from node to node, since {refused.Message}.",
                mayRecur: true
            );
        }
    }

    /// <summary>Has the nodes that stay make their new LPs. The old ones must have retired.</summary>
    public Task<Prepared[]> ArriveAsync() =>
        Task.WhenAll(
            to.Layout.Nodes.Select(node =>
                invited.GetValueOrDefault(node)
                ?? to.CallAsync<Prepared>(node, OrderFor(node) with { TakesOver = true })
            )
        );

    /// <summary>Ends the old phase, and frees the nodes that have no part in the new one.</summary>
    public void Complete() => End(from, from.Layout.Nodes.Where(node => !to.Layout.Uses(node.Peer)));

    /// <summary>Frees the newcomers.</summary>
    public void GiveUp() => End(to, Newcomers);

    private void End(Phase phase, IEnumerable<NodeAssignment> nodes)
    {
        phase.Dispose();
        foreach (NodeAssignment node in nodes)
        {
            _ = directory.EndEpochAsync(node.Peer, phase.Id);
        }
    }

    private Prepare OrderFor(NodeAssignment node) =>
        to.OrderFor(node) with
        {
            Arrivals = flows.Where(flow => flow.To == node).Sum(flow => flow.Components),
        };

    private Task<Captured> DepartAsync(IGrouping<NodeAssignment, Flow> ofNode)
    {
        NodeAssignment? staying = Array.Find(to.Layout.Nodes, node => node.IsOn(ofNode.Key.Peer));
        Destination[] destinations =
        [
            .. ofNode.Select(flow => new Destination(system.PathOf(flow.To.Peer.Actor), flow.To.FirstLp, flow.To.Lps)),
        ];
        Prepare next = to.OrderFor(staying ?? ofNode.Key with { Lps = 0 });
        return from.CallAsync<Captured>(ofNode.Key, new Depart(from.Id, next, destinations));
    }
}
