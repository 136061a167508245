using Warpline.Bundles;

namespace Warpline.Runs;

/// <summary>What a resume changes. What is null stays as it was.</summary>
internal sealed record Amendment
{
    public double? Until { get; init; }

    public Protocol? Protocol { get; init; }

    public int? Lps { get; init; }

    public bool LpPerComponent { get; init; }

    public IReadOnlyDictionary<string, string> Tune { get; init; } = new Dictionary<string, string>();

    public double? CheckpointSeconds { get; init; }

    /// <summary>Infinite to end pacing.</summary>
    public double? Pace { get; init; }

    public bool PerComponent { get; init; }

    public ExecutionOptions ApplyTo(ExecutionOptions execution) =>
        execution with
        {
            Protocol = Protocol ?? execution.Protocol,
            Lps = Lps ?? execution.Lps,
            LpPerComponent = LpPerComponent || (Lps is null && execution.LpPerComponent),
            Pace = Pace is double.PositiveInfinity ? null : Pace ?? execution.Pace,
            Tune = execution.Tune.Where(old => !Tune.ContainsKey(old.Key)).Concat(Tune).ToDictionary(),
        };

    public RunSpec ApplyTo(RunSpec spec) =>
        spec with
        {
            Options = spec.Options with
            {
                Until = Until ?? spec.Options.Until,
                PerComponent = PerComponent || spec.Options.PerComponent,
            },
            Execution = ApplyTo(spec.Execution),
            CheckpointSeconds = CheckpointSeconds ?? spec.CheckpointSeconds,
        };
}
