namespace Warpline.Profiling;

/// <summary>What one group's components did in a profiled run. Times are null where it sent no message.</summary>
/// <param name="Name">The group.</param>
/// <param name="Events">How many events it ran.</param>
/// <param name="Messages">How many it sent to other components.</param>
/// <param name="DeclaredLookahead">The least lookahead declared on its links to other components.</param>
/// <param name="Lookahead">The least delay that a message really had.</param>
/// <param name="MeanDelay">The mean delay, which is lookback that every protocol gets with no declaration.</param>
/// <param name="Lookback">The mean time from a message's declared impact time to its sending.</param>
/// <param name="DirectLookback">
/// The mean time from its virtual lookback time to its latest event, if it has lookback procedures.
/// </param>
internal sealed record GroupProfile(
    string Name,
    long Events,
    long Messages,
    double? DeclaredLookahead,
    double? Lookahead,
    double? MeanDelay,
    double? Lookback,
    double? DirectLookback
);

/// <summary>How parallel a model is, measured in a sequential run where every event costs one unit.</summary>
internal sealed record Profile(long Events, double Time, long CriticalPath, int Lps, IReadOnlyList<GroupProfile> Groups)
{
    /// <summary>
    /// No protocol that runs each component's events in order can be more than this many times faster than one LP.
    /// </summary>
    public double Parallelism => CriticalPath == 0 ? 0 : (double)Events / CriticalPath;

    /// <summary>The share of events that come from another LP.</summary>
    public double Crossing { get; init; }

    /// <summary>The share of events on the busiest LP.</summary>
    public double Busiest { get; init; }

    /// <summary>The field whose saving would cost Time Warp most, if any costs much.</summary>
    public Statistics.SavingCost? CostliestField { get; init; }

    /// <summary>The events between two barriers of the window protocol.</summary>
    public double EventsPerWindow { get; init; }

    /// <summary>The events in a round of LB-GVT.</summary>
    public double EventsPerLookbackRound { get; init; }

    /// <summary>The share of the components that would save no state under lookback.</summary>
    public double UnsavedShare { get; init; }

    /// <summary>The most LPs that send to one.</summary>
    public int Neighbours { get; init; }
}
