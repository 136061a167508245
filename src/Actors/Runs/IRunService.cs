using Warpline.Bundles;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A run as clients see it. <paramref name="CheckpointGvt"/> is null until it has a checkpoint.</summary>
internal sealed record RunView(
    string Run,
    RunStatus Status,
    string Model,
    int Epoch,
    double? CheckpointGvt,
    RunProgress Progress
)
{
    public bool IsActive => Status <= RunStatus.Recovering;
}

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

/// <summary>Manages runs, in a store directly or through a node's HTTP API.</summary>
/// <remarks>
/// A wrong name or state is a <see cref="RunRequestException"/>, and an outage a <see cref="StoreException"/>.
/// </remarks>
internal interface IRunService
{
    /// <summary>Queues a run on the cluster.</summary>
    Task SubmitAsync(string name, Bundle bundle);

    /// <summary>Queues a run again, from its last checkpoint.</summary>
    Task ResumeAsync(string name, Amendment amendment);

    Task RequestAsync(string name, RunRequest request);

    Task DeleteAsync(string name);

    Task<IReadOnlyList<RunView>> ListAsync();

    Task<RunView> StatusAsync(string name);

    /// <summary>The run's timeline after the entry with the given number.</summary>
    Task<IReadOnlyList<RunEvent>> EventsAsync(string name, long after);

    /// <summary>The result of a run that is not active, and the pieces of its output.</summary>
    Task<RunEnding> EndingAsync(string name);

    Task CopyOutputAsync(string name, string file, Stream to);
}
