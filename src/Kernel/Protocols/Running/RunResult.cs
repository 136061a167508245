using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline;

/// <summary>
/// A finished run. All but <see cref="Execution"/> is the same under every protocol, placement and failure.
/// </summary>
public sealed class RunResult
{
    internal RunResult(ModelPlan plan, Totals totals, ExecutionSummary execution)
    {
        double end = double.IsFinite(plan.Until) ? plan.Until : totals.LastTime;
        Model = plan.Model.Name;
        Parameters = plan.Model.ShowParameters();
        Options = plan.Options;
        Events = totals.Events;
        Fingerprint = totals.Fingerprint.ToString("x16", null);
        Statistics = totals.Summarise(plan, end);
        Components = totals.SummariseComponents(plan, end);
        Series = [.. totals.Series.Points(plan.SampleTimes, plan.Statistics, plan.Until)];
        Execution = execution.Concluded();
    }

    /// <summary>The model's name.</summary>
    public string Model { get; }

    /// <summary>The value of every parameter, defaults included.</summary>
    public IReadOnlyDictionary<string, object?> Parameters { get; }

    /// <summary>The seed and times, with the end time filled in.</summary>
    public RunOptions Options { get; }

    /// <summary>How many events were committed.</summary>
    public long Events { get; }

    /// <summary>A digest of every committed event's time, target, port and payload, in hexadecimal.</summary>
    public string Fingerprint { get; }

    /// <summary>Statistics by <c>group.name</c>, merged over each group.</summary>
    public IReadOnlyDictionary<string, Summary> Statistics { get; }

    /// <summary>Each component's own statistics, if <see cref="RunOptions.PerComponent"/> asked for them.</summary>
    public IReadOnlyDictionary<string, IReadOnlyDictionary<string, Summary>> Components { get; }

    /// <summary>
    /// Every statistic at each multiple of <see cref="RunOptions.SampleEvery"/>, in order of time. The warm-up is
    /// included.
    /// </summary>
    public IReadOnlyList<SeriesPoint> Series { get; }

    /// <summary>The text of the model's output files and of the trace, by name.</summary>
    public IReadOnlyDictionary<string, string> Outputs { get; internal set; } = new Dictionary<string, string>();

    /// <summary>How the run was carried out.</summary>
    public ExecutionSummary Execution { get; }
}
