namespace Warpline.Insights;

/// <summary>
/// What is kept of a run for those who watch it. Shares, loads and speeds are over the last few seconds.
/// </summary>
internal sealed record Insight
{
    /// <summary>The whole run, thinned evenly.</summary>
    public Sample[] Samples { get; init; } = [];

    /// <summary>Simulated time per second.</summary>
    public double Speed { get; init; }

    public double EventsPerSecond { get; init; }

    /// <summary>The share of the handlers run that were undone.</summary>
    public double RolledBack { get; init; }

    /// <summary>The mean of all LPs' loads.</summary>
    public double Load { get; init; }

    /// <summary>The LPs that hold GVT back most, the worst first.</summary>
    public LpInsight[] Lps { get; init; } = [];

    /// <summary>The components that have rolled back most in this epoch, the worst first.</summary>
    public Culprit[] Culprits { get; init; } = [];

    public LiveStatistic[] Statistics { get; init; } = [];

    /// <summary>The model's groups and links, with the traffic so far.</summary>
    public Warpline.Statistics.Picture? Picture { get; init; }

    /// <summary>How many more statistics the model has.</summary>
    public int Unwatched { get; init; }

    /// <summary>Each of <see cref="Statistics"/>' count or mean at earlier times.</summary>
    public Trend[] Trends { get; init; } = [];
}

/// <summary>
/// A run's totals at one moment. <paramref name="Seconds"/> is its running time, which stands still in a pause.
/// </summary>
internal sealed record Sample(DateTimeOffset At, int Epoch, double Seconds, double Gvt, long Processed, long RolledBack)
{
    /// <summary>The real time since an earlier sample. It is never 0, so that it can be divided by.</summary>
    public double SecondsSince(Sample then) => Math.Max(1e-9, Seconds - then.Seconds);

    /// <summary>The events per second since an earlier sample, less those that were undone.</summary>
    public double RateSince(Sample then) =>
        Math.Max(0, Processed - RolledBack - (then.Processed - then.RolledBack)) / SecondsSince(then);

    public double RolledBackSince(Sample then) =>
        Math.Min(1, (double)(RolledBack - then.RolledBack) / Math.Max(1, Processed - then.Processed));
}

/// <param name="Lp">Its number.</param>
/// <param name="Node">Where it is.</param>
/// <param name="Components">How many it has.</param>
/// <param name="Holding">The share of the time in which it had the earliest event.</param>
/// <param name="Load">The share of the time in which it worked.</param>
/// <param name="Busiest">Its component with the most events.</param>
internal sealed record LpInsight(int Lp, string Node, int Components, double Holding, double Load, string? Busiest);

/// <summary>A component that rolls back often.</summary>
internal sealed record Culprit(string Component, int Lp, long RolledBack, long Processed);

/// <summary>A statistic as committed so far. A figure that its kind lacks, or that has no data yet, is NaN.</summary>
internal sealed record LiveStatistic(string Name, double Count, double Mean, double Min, double Max, double Last);

/// <summary>One figure for each watched statistic, as it was at one GVT.</summary>
internal sealed record Trend(double Gvt, float[] Values);
