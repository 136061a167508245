using Warpline.Plans;
using Warpline.Statistics;

namespace Warpline;

/// <summary>
/// A finished run. All but <see cref="Execution"/> and a warning of rounding is the same under every protocol,
/// placement and failure.
/// </summary>
public sealed class RunResult
{
    private readonly ModelPlan? kept;

    /// <param name="plan">The model.</param>
    /// <param name="totals">What has been committed.</param>
    /// <param name="execution">How.</param>
    /// <param name="end">The time at which levels close.</param>
    /// <param name="last">The event at which the model stopped the run, if it did.</param>
    internal RunResult(ModelPlan plan, Totals totals, ExecutionSummary execution, double end, LastEvent? last = null)
    {
        kept = plan.Options.KeepFinalState ? plan : null;
        StoppedAt = last?.Key.Time;
        StopReason = last?.Reason;
        Inputs = [.. plan.RemarksOnInputs(warnings: false)];

        // A run that ends when no event is left has no steady state.
        Courses = double.IsFinite(plan.Until) || last is not null ? [.. totals.Courses(plan, end)] : [];
        Warnings =
        [
            .. plan.RemarksOnInputs(warnings: true),
            .. WarningsOf(plan, totals, end),
            .. totals.Final.Warnings(plan),
        ];
        if (Course.Warning(Courses, plan.Warmup) is { } unsteady)
        {
            Warnings = [.. Warnings, unsteady];
        }

        Picture = Picture.Of(plan, totals.Sample.Traffic);
        Model = plan.Model.Name;
        Parameters = plan.Model.ShowParameters();
        Options = plan.Options;
        Events = totals.Events;
        Fingerprint = totals.Fingerprint.ToString("x16", null);
        Statistics = totals.Summarise(plan, end);
        Components = totals.SummariseComponents(plan, end);
        Series = [.. totals.Series.Points(plan.SampleTimes, plan.Statistics, end)];
        Execution = execution.Concluded();
    }

    /// <summary>The model's name.</summary>
    public string Model { get; }

    /// <summary>The value of every parameter, defaults included.</summary>
    public IReadOnlyDictionary<string, object?> Parameters { get; }

    /// <summary>The seed and times, with the end time filled in.</summary>
    public RunOptions Options { get; }

    /// <summary>The time at which the model or a rule stopped the run; null if none did.</summary>
    public double? StoppedAt { get; }

    /// <summary>Why it was stopped, if it was.</summary>
    public string? StopReason { get; }

    /// <summary>How each input file was read.</summary>
    public IReadOnlyList<string> Inputs { get; }

    /// <summary>What may make the result other than the user expects, such as processes that are stuck.</summary>
    public IReadOnlyList<string> Warnings { get; }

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

    internal Picture Picture { get; }

    internal Course[] Courses { get; }

    /// <summary>A component as the run left it. It needs <see cref="RunOptions.KeepFinalState"/>.</summary>
    /// <param name="name">Its name, such as <c>server[3]</c>.</param>
    /// <exception cref="ModelException">There is none of that name, or the run did not keep it.</exception>
    public ComponentView FinalState(string name) =>
        kept?.FinalState is { } components
            ? new ComponentView(components[ComponentPatterns.Find(kept, name)]!)
            : throw new ModelException("The run did not keep its components. Set KeepFinalState in its RunOptions.");

    /// <summary>The time at which a run has finished.</summary>
    /// <param name="plan">The model.</param>
    /// <param name="last">The event at which the model stopped it, if it did.</param>
    /// <param name="latest">Finds the time of the latest event.</param>
    internal static RunEnd EndOf(ModelPlan plan, LastEvent? last, Func<double> latest) =>
        new(last?.Key.Time ?? (double.IsFinite(plan.Until) ? plan.Until : latest()), IsStop: last is not null);

    private static IEnumerable<string> WarningsOf(ModelPlan plan, Totals totals, double end)
    {
        if (plan.Warmup > 0 && Math.Min(end, totals.LastTime) < plan.Warmup)
        {
            yield return string.Create(
                System.Globalization.CultureInfo.InvariantCulture,
                $"The last event was at time {Math.Min(end, totals.LastTime):G6}, before the warm-up ended at {plan.Warmup}, "
                    + $"so nothing was counted. Shorten the warm-up."
            );
        }

        if (totals.Sample.NearTie is { } tie && plan.Grid is null)
        {
            yield return string.Create(
                System.Globalization.CultureInfo.InvariantCulture,
                $"{plan.NameOf(tie.Component)} had events at {tie.Earlier} and {tie.Later}, which differ only by "
                    + $"rounding. If they should tie, give a resolution, such as --resolution 0.000001."
            );
        }
    }
}
