using Akka.Configuration;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Says how long a run goes between checkpoints. Unless a user has given the time, it follows from what they cost.
/// </summary>
/// <param name="config">The node's settings.</param>
/// <param name="given">The run's own time between checkpoints, in seconds.</param>
/// <param name="before">Where the run stood before this epoch.</param>
internal sealed class CheckpointSchedule(Config config, double? given, RunProgress before)
{
    /// <summary>
    /// Until one has been measured, a checkpoint is expected to take a second for this much of a node's memory.
    /// </summary>
    private const double BytesPerSecond = 500e6;

    /// <summary>About what a process needs with no model.</summary>
    private const long BytesWithoutModel = 200_000_000;

    // A frozen node or a stalled store makes one checkpoint slow, and must not put the next off for an hour. So a cost
    // is believed only up to a multiple of what was expected, or of a small cost.
    private const double MostGrowth = 2;
    private const double SmallCost = 1;

    private readonly double? fixedInterval = given ?? ConfiguredInterval(config);
    private readonly Config auto = config.GetConfig("warpline.run.auto-checkpoints");
    private bool isFirstAfterLoss = !before.AtRest;

    /// <summary>The seconds that a checkpoint takes, or null if the run has had none.</summary>
    public double? Cost { get; private set; } = before.CheckpointCost;

    /// <summary>The seconds from the start of the epoch, or from its last checkpoint, to the next.</summary>
    public double Interval(RunProgress now)
    {
        double least = auto.Duration(isFirstAfterLoss ? "least-after-loss" : "least-interval").TotalSeconds;
        return fixedInterval ?? Math.Max(least, ExpectedCost(now) / auto.GetDouble("cost"));
    }

    /// <summary>
    /// Takes the time from asking for a cut until the store had the checkpoint. Writing counts in full, since
    /// compression and the store's driver take the LPs' cores.
    /// </summary>
    public void Completed(double seconds, RunProgress now)
    {
        Cost = Math.Min(seconds, MostGrowth * Math.Max(SmallCost, ExpectedCost(now)));
        isFirstAfterLoss = false;
    }

    private static double? ConfiguredInterval(Config config)
    {
        const string Path = "warpline.run.checkpoint-every";
        return config.GetString(Path) == "auto" ? null : config.Duration(Path).TotalSeconds;
    }

    private double ExpectedCost(RunProgress now)
    {
        long memory = now.Nodes.Select(node => node.MemoryBytes).DefaultIfEmpty().Max();
        return Cost ?? ((memory - BytesWithoutModel) / BytesPerSecond);
    }
}
