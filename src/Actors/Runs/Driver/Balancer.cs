using System.Globalization;
using Akka.Configuration;
using Warpline.Messaging;
using Warpline.Placement;

namespace Warpline.Runs;

/// <summary>
/// Notices when one LP spends much longer on useful work than the others, for long. It then measures the components'
/// weights and the nodes' speeds, for a better placement.
/// </summary>
internal sealed class Balancer(Config config)
{
    /// <summary>A new placement must promise to cut the busiest LP's load to this share.</summary>
    private const double WorthMoving = 0.87;

    /// <summary>
    /// LPs that together work for less of the time, as in a paced run, would gain nothing from a move.
    /// </summary>
    private const double LeastBusyShare = 0.25;

    /// <summary>Nodes whose measured speeds are within this factor of the usual one count as alike.</summary>
    private const double LeastSpeedFactor = 1.15;

    private readonly TimeSpan period = config.Duration("period");
    private readonly double threshold = config.GetDouble("threshold");
    private Dictionary<int, LpLoad> before = [];
    private TimeSpan since;
    private int streak;
    private int needed = config.GetInt("periods");
    private string? reasonToMove;

    /// <summary>The speeds of the nodes, by their keys, once a rebalance has been called for.</summary>
    private Dictionary<string, double> speeds = [];

    /// <summary>Each component's measured weight, once a rebalance has been called for.</summary>
    public Func<int, double>? Weights { get; private set; }

    /// <summary>A node that has not been measured is taken to have the usual speed.</summary>
    public NodeAssignment[] WithSpeeds(NodeAssignment[] nodes) =>
        [.. nodes.Select(node => node with { Speed = speeds.GetValueOrDefault(node.Peer.Key, 1) })];

    /// <summary>A new epoch or phase has begun.</summary>
    public void Restart()
    {
        before = [];
        since = TimeSpan.Zero;
        streak = 0;
        reasonToMove = null;
    }

    /// <summary>Why the components should be placed anew, or null.</summary>
    public async Task<string?> WantsNewPlacementAsync(Epoch epoch)
    {
        Partition partition = epoch.Terms.Partition;
        if (reasonToMove is not null || partition.Lps == 1 || epoch.PhaseElapsed - since < period)
        {
            return reasonToMove;
        }

        Dictionary<int, LpLoad> now = epoch.Loads.ToDictionary(load => load.Lp);
        if (now.Count < partition.Lps)
        {
            return null;
        }

        double[] useful = [.. now.Values.Select(UsefulSecondsInPeriod)];
        double imbalance = useful.Max() / useful.Average();
        bool isBusy = useful.Sum() > LeastBusyShare * (epoch.PhaseElapsed - since).TotalSeconds;
        streak = imbalance > threshold && isBusy ? streak + 1 : 0;
        before = now;
        since = epoch.PhaseElapsed;
        if (streak < needed)
        {
            return null;
        }

        // Each try makes the next wait longer, so a model that cannot be balanced is soon left alone.
        streak = 0;
        needed *= 2;
        Captured[] measurements = await epoch.MeasureAsync();
        NodeAssignment[] nodes = WithMeasuredSpeeds(epoch.Assignments, measurements);
        double[] lpSpeeds = Layout.SpeedsOf(nodes);
        Func<int, double> measured = LoadMap.Weights(AtUsualSpeed(nodes, measurements), partition.Components);
        Partition proposed = Placer.Place(epoch.Terms.Plan, partition.Lps, measured, lpSpeeds);
        if (LoadMap.Peak(proposed, measured, lpSpeeds) > WorthMoving * LoadMap.Peak(partition, measured, lpSpeeds))
        {
            return null;
        }

        Weights = measured;
        speeds = nodes.ToDictionary(node => node.Peer.Key, node => node.Speed);
        reasonToMove = string.Create(
            CultureInfo.InvariantCulture,
            $"The busiest LP did {imbalance:F1} times the mean work, "
                + $"so the components were placed anew by measured load."
        );
        return reasonToMove;
    }

    private static NodeAssignment[] WithMeasuredSpeeds(NodeAssignment[] nodes, Captured[] measurements)
    {
        double usual = measurements.Select(node => node.Speed).Order().ElementAt(nodes.Length / 2);
        return [.. nodes.Select((node, i) => node with { Speed = Rounded(measurements[i].Speed / usual) })];

        static double Rounded(double speed) => Math.Max(speed, 1 / speed) < LeastSpeedFactor ? 1 : speed;
    }

    /// <summary>A slow node's components take long there, and would not elsewhere.</summary>
    private static double[] AtUsualSpeed(NodeAssignment[] nodes, Captured[] measurements) =>
        [
            .. Enumerable
                .Range(0, measurements[0].Loads.Length)
                .Select(block => nodes.Select((node, i) => node.Speed * measurements[i].Loads[block]).Sum()),
        ];

    /// <summary>The time that an LP has spent, since the period began, on events that were not undone.</summary>
    private double UsefulSecondsInPeriod(LpLoad now)
    {
        LpLoad then = before.GetValueOrDefault(now.Lp) ?? new LpLoad(now.Lp, 0, 0, 0);
        double busySeconds = now.BusySeconds - then.BusySeconds;
        return busySeconds * Math.Max(0, now.Executed - then.Executed) / Math.Max(1, now.Processed - then.Processed);
    }
}
