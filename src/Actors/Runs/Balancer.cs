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

    private readonly TimeSpan period = config.Duration("period");
    private readonly double threshold = config.GetDouble("threshold");
    private Dictionary<int, LpLoad> before = [];
    private TimeSpan since;
    private int streak;
    private int needed = config.GetInt("periods");
    private string? verdict;

    /// <summary>Each component's measured weight, once a rebalance has been called for.</summary>
    public Func<int, double>? Weights { get; private set; }

    /// <summary>A new epoch has begun.</summary>
    public void Restart()
    {
        before = [];
        since = TimeSpan.Zero;
        streak = 0;
        verdict = null;
    }

    /// <summary>Why the components should be placed anew, or null.</summary>
    public async Task<string?> WantsNewPlacementAsync(Epoch epoch)
    {
        Partition partition = epoch.Terms.Partition;
        if (verdict is not null || partition.Lps == 1 || epoch.Elapsed - since < period)
        {
            return verdict;
        }

        Dictionary<int, LpLoad> now = epoch.Loads.ToDictionary(load => load.Lp);
        if (now.Count < partition.Lps)
        {
            return null;
        }

        double[] useful =
        [
            .. now.Values.Select(load =>
                UsefulSeconds(load, before.GetValueOrDefault(load.Lp) ?? new LpLoad(load.Lp, 0, 0, 0))
            ),
        ];
        double imbalance = useful.Max() / useful.Average();

        // LPs that mostly wait, as in a paced run, would gain nothing.
        streak = imbalance > threshold && useful.Sum() > 0.25 * (epoch.Elapsed - since).TotalSeconds ? streak + 1 : 0;
        before = now;
        since = epoch.Elapsed;
        if (streak < needed)
        {
            return null;
        }

        // Each try makes the next wait longer, so a model that cannot be balanced is soon left alone.
        streak = 0;
        needed = 2 * needed;
        Func<int, double> measured = LoadMap.Weights(await epoch.MeasureAsync(), partition.Components);
        if (
            LoadMap.Peak(Placer.Place(epoch.Terms.Plan, partition.Lps, measured), measured)
            > WorthMoving * LoadMap.Peak(partition, measured)
        )
        {
            return null;
        }

        Weights = measured;
        return verdict = string.Create(
            CultureInfo.InvariantCulture,
            $"The busiest LP did {imbalance:F1} times the mean work, so the components were placed anew by "
                + $"measured load."
        );
    }

    private static double UsefulSeconds(LpLoad now, LpLoad then) =>
        (now.BusySeconds - then.BusySeconds)
        * Math.Max(0, now.Executed - then.Executed)
        / Math.Max(1, now.Processed - then.Processed);
}
