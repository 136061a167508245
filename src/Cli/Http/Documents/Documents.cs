using System.Text.Json;
using System.Text.Json.Nodes;
using Warpline.Clustering;
using Warpline.Federating;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Http;

// The JSON of the API and of the commands that manage runs. Fields may be added, and never renamed or dropped.
internal sealed record ClusterDocument(MemberView[] Nodes);

internal sealed record EventsDocument(IReadOnlyList<RunEvent> Events);

internal sealed record OutputDocument(string[] Files);

internal sealed record RunsDocument(RunDocument[] Runs)
{
    public static RunsDocument Of(IEnumerable<RunView> runs) => new([.. runs.Select(RunDocument.Of)]);
}

/// <summary>
/// Where a run stands. JSON has no infinity, so a run with no set end has a null <paramref name="Until"/>.
/// </summary>
internal sealed record RunDocument(
    string Run,
    RunStatus Status,
    string Model,
    double? Gvt,
    double? Until,
    int Epoch,
    double? CheckpointGvt,
    long Events,
    int? Laggard,
    NodeShare[] Nodes,
    JsonObject Execution
)
{
    public FederateStatus[] Federates { get; init; } = [];

    [System.Text.Json.Serialization.JsonIgnore(
        Condition = System.Text.Json.Serialization.JsonIgnoreCondition.WhenWritingNull
    )]
    public LogTail? Log { get; init; }

    public static RunDocument Of(RunView run)
    {
        RunProgress progress = run.Progress;
        int? laggard = run.Status == RunStatus.Running ? progress.Laggard : null;
        JsonObject execution = ResultDocument.Of(progress.Execution, progress.Events);
        return new(
            run.Run,
            run.Status,
            run.Model,
            Finite(progress.Gvt),
            Finite(progress.Until),
            run.Epoch,
            Finite(run.CheckpointGvt),
            progress.Events,
            laggard,
            progress.Nodes,
            execution
        )
        {
            Federates = progress.Federates,
            Log = progress.Log,
        };
    }

    public RunView ToView() =>
        new(
            Run,
            Status,
            Model,
            Epoch,
            CheckpointGvt,
            new RunProgress
            {
                Gvt = Gvt ?? double.PositiveInfinity,
                Until = Until ?? double.PositiveInfinity,
                Events = Events,
                Laggard = Laggard ?? 0,
                Nodes = Nodes,
                Federates = Federates,
                Log = Log,
                Execution = Execution.Deserialize<ExecutionSummary>(Json.Options)!,
            }
        );

    private static double? Finite(double? time) => time is { } value && double.IsFinite(value) ? value : null;
}
