using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A reason to place a run's components anew or to stop it, as the timeline is to show it.</summary>
internal sealed record Change(RunEventKind Kind, string Text)
{
    /// <summary>Whether this coordinator or all the nodes stop, so that only a checkpoint can keep the work.</summary>
    public bool NeedsCheckpoint { get; init; }
}

/// <summary>Notices when a run is to pause, when its nodes come and go, and when their loads are uneven.</summary>
internal sealed class ChangeWatcher(
    NodeDirectory directory,
    RunOrder order,
    RunRecord record,
    Epoch epoch,
    Balancer balancer
)
{
    /// <param name="offer">The nodes that the run was planned for. It may be using only some.</param>
    public async Task<Change?> DueAsync(NodeAssignment[] offer)
    {
        if (record.Request == RunRequest.Pause)
        {
            return new Change(RunEventKind.Checkpoint, "Paused.") { NeedsCheckpoint = true };
        }

        if (epoch.SilentNodes.Any())
        {
            return null;
        }

        NodeAssignment[] now = NodeAssignment.Apportion(directory.Available, order.Lps);
        if (epoch.Assignments.FirstOrDefault(node => directory.IsDraining(node.Peer)) is { } leaver)
        {
            return new Change(RunEventKind.Leave, $"The node {leaver.Name} left, and handed its work over.")
            {
                NeedsCheckpoint = directory.IsLeaving || now.Length == 0,
            };
        }

        if (directory.IsLeaving)
        {
            return new Change(RunEventKind.Leave, "The coordinator's node left, and handed the run over.")
            {
                NeedsCheckpoint = true,
            };
        }

        Peer[] available = [.. directory.Available.Select(node => node.Peer)];
        if (offer.FirstOrDefault(node => !epoch.Layout.Uses(node.Peer) && !available.Any(node.IsOn)) is { } idle)
        {
            return new Change(RunEventKind.Leave, $"The node {idle.Name}, which had no work, has gone.");
        }

        // With a fixed number of LPs, a newcomer is of use only if the run then spans more nodes.
        if (now.Length > offer.Length)
        {
            IEnumerable<string> newcomers = now.Where(node => !offer.Any(known => known.IsOn(node.Peer)))
                .Select(node => node.Name);
            return new Change(RunEventKind.Join, $"The node {string.Join(" and ", newcomers)} joined.");
        }

        return !order.Execution.LpPerComponent && await balancer.WantsNewPlacementAsync(epoch) is { } why
            ? new Change(RunEventKind.Rebalance, why)
            : null;
    }
}
