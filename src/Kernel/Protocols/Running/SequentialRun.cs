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

    /// <summary>Makes the components and starts them.</summary>
    public SequentialRun(ModelPlan plan, Tuning tuning, IOutputSink output)
    {
        var terms = new EpochTerms(1, plan, Protocol.Sequential, Placer.Place(plan, 1), tuning);
        process = new LpFactory(terms).Create(0, this);
        Coordinator = new Coordinator(terms, 1, 0, (_, poll) => process.Receive(poll), output);
        process.Engine.Start();
        Coordinator.Resume();
    }

    public Coordinator Coordinator { get; }

    public Execution.LpEngine Engine => process.Engine;

    public static RunResult Run(
        ModelPlan plan,
        Tuning? tuning = null,
        bool keepOutput = true,
        CancellationToken cancellation = default
    )
    {
        var output = new OutputBuffer(plan.Outputs);
        var run = new SequentialRun(plan, tuning ?? new Tuning(), keepOutput ? output : new NoOutput());

        while (run.Coordinator.State == CoordinatorState.Running)
        {
            cancellation.ThrowIfCancellationRequested();
            run.Turn(EventsPerTurn);
        }

        if (run.Coordinator.Failure is { } failure)
        {
            throw new SimulationException(failure);
        }

        ExecutionSummary execution = new ExecutionSummary().Plus(run.Engine.Counters, run.Coordinator.Rounds);
        return new RunResult(plan, Totals.Of(run.Engine, cells: true), execution) { Outputs = output.ToTexts() };
    }

    /// <summary>Runs some events, and a GVT round.</summary>
    public void Turn(int events) => process.Turn(events, sync: true);

    void ITransport.Send(int lp, Batch batch) =>
        throw new InvalidOperationException("A sequential run has no other LP.");

    void ITransport.Send(Report report) => Coordinator.Receive(report);
}
