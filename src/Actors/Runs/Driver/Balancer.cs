using System.Globalization;
using Akka.Configuration;
using Warpline.Messaging;
using Warpline.Placement;

namespace Warpline.Runs;

/// <summary>
/// Notices when one LP does much more useful work than the others for long, and measures the weights for a better
/// placement.
/// </summary>
internal sealed class Balancer(Config config)
{
    /// <summary>A new placement must promise to cut the busiest LP's load to this share.</summary>
    private const double WorthMoving = 0.87;

    /// <summary>
    /// LPs that together work for less of the time, as in a paced run, would gain nothing from a move.
    /// </summary>
    private const double LeastBusyShare = 0.25;

    private readonly TimeSpan period = config.Duration("period");
    private readonly double threshold = config.GetDouble("threshold");
    private Dictionary<int, LpLoad> before = [];
    private TimeSpan since;
    private int streak;
    private int needed = config.GetInt("periods");
    private string? reasonToMove;

    /// <summary>Each component's measured weight, once a rebalance has been called for.</summary>
    public Func<int, double>? Weights { get; private set; }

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
        Func<int, double> measured = LoadMap.Weights(await epoch.MeasureAsync(), partition.Components);
        Partition proposed = Placer.Place(epoch.Terms.Plan, partition.Lps, measured);
        if (LoadMap.Peak(proposed, measured) > WorthMoving * LoadMap.Peak(partition, measured))
        {
            return null;
        }

        Weights = measured;
        reasonToMove = string.Create(
            CultureInfo.InvariantCulture,
            $"The busiest LP did {imbalance:F1} times the mean work, "
                + $"so the components were placed anew by measured load."
        );
        return reasonToMove;
    }

    /// <summary>The time that an LP has spent, since the period began, on events that were not undone.</summary>
    private double UsefulSecondsInPeriod(LpLoad now)
    {
        LpLoad then = before.GetValueOrDefault(now.Lp) ?? new LpLoad(now.Lp, 0, 0, 0);
        double busySeconds = now.BusySeconds - then.BusySeconds;
        return busySeconds * Math.Max(0, now.Executed - then.Executed) / Math.Max(1, now.Processed - then.Processed);
    }
}
