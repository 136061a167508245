using Warpline.Channels;
using Warpline.Gvt;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline;

/// <summary>
/// Runs a model on the calling thread, with no actor system: the reference that every protocol is held to.
/// </summary>
internal sealed class SequentialRun : ITransport
{
    private const int EventsPerTurn = 4096;

    private readonly LogicalProcess process;

    private readonly IOutputSink output;
    private readonly Totals carried;

    /// <summary>Makes the components, and starts them or restores them from a checkpoint.</summary>
    public SequentialRun(ModelPlan plan, Tuning tuning, IOutputSink output, LoadedCheckpoint? from = null)
    {
        this.output = output;
        var terms = new EpochTerms(1, plan, Protocol.Sequential, Placer.Place(plan, 1), tuning);
        process = new LpFactory(terms).Create(0, this);
        Coordinator = new Coordinator(terms, 1, from?.Time ?? 0, (_, poll) => process.Receive(poll), output);
        carried = from?.Carried() ?? new Totals();
        if (from is null)
        {
            process.Engine.Start();
        }

        from?.Restore(Engine);
        Coordinator.Resume();
    }

    public Coordinator Coordinator { get; }

    public Execution.LpEngine Engine => process.Engine;

    public static RunResult Run(
        ModelPlan plan,
        Tuning? tuning = null,
        bool keepOutput = true,
        LoadedCheckpoint? from = null,
        CancellationToken cancellation = default
    )
    {
        var output = new OutputBuffer(plan.Outputs);
        var run = new SequentialRun(plan, tuning ?? new Tuning(), keepOutput ? output : new NoOutput(), from);

        while (run.Coordinator.State == CoordinatorState.Running)
        {
            cancellation.ThrowIfCancellationRequested();
            run.Turn(EventsPerTurn);

            // A run that knows its last event comes to rest just before that event's time.
            if (run.Coordinator is { State: CoordinatorState.Quiescent, IsFinished: false })
            {
                run.Coordinator.Resume();
            }
        }

        ExecutionSummary execution = new ExecutionSummary().Plus(run.Engine.Counters, run.Coordinator.Rounds);
        (Totals totals, double end, Failure? failure) = run.Conclude();
        var result = new RunResult(plan, totals, execution, end, run.Coordinator.Last) { Outputs = output.ToTexts() };
        return failure is null
            ? result
            : throw new SimulationException(failure) { Statistics = result.Statistics, Outputs = result.Outputs };
    }

    /// <summary>The totals of a run that has finished or failed. If it has finished, its [AtEnd] methods run.</summary>
    public (Totals Totals, double End, Failure? Failure) Conclude()
    {
        if (Coordinator.Failure is { } failure)
        {
            return (Totals.Sum([carried, Totals.Of(Engine, cells: true)]), failure.Time, failure);
        }

        RunEnd end = RunResult.EndOf(Engine.Plan, Coordinator.Last, () =>
            Math.Max(carried.LastTime, Totals.Of(Engine, cells: false).LastTime)
        );
        Totals totals = Totals.Sum([carried, Totals.AtEnd(Engine, end)]);
        return (totals, end.Time, totals.Final.Commit(Engine.Plan, end.Time, output));
    }

    /// <summary>Runs some events, and a GVT round.</summary>
    public void Turn(int events) => process.Turn(events, sync: true);

    void ITransport.Send(int lp, Batch batch) =>
        throw new InvalidOperationException("A sequential run has no other LP.");

    void ITransport.Send(Report report) => Coordinator.Receive(report);
}
