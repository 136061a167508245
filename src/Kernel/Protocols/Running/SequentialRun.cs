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

    private readonly Coordinator coordinator;
    private readonly LogicalProcess process;

    private SequentialRun(ModelPlan plan, Tuning tuning, IOutputSink output)
    {
        var terms = new EpochTerms(1, plan, Protocol.Sequential, Placer.Place(plan, 1), tuning);
        process = new LpFactory(terms).Create(0, this);
        coordinator = new Coordinator(terms, 1, 0, (_, poll) => process.Receive(poll), output);
    }

    public static RunResult Run(
        ModelPlan plan,
        Tuning? tuning = null,
        bool keepOutput = true,
        CancellationToken cancellation = default
    )
    {
        var output = new OutputBuffer(plan.Outputs);
        var run = new SequentialRun(plan, tuning ?? new Tuning(), keepOutput ? output : new NoOutput());
        run.process.Engine.Start();
        run.coordinator.Resume();
        while (run.coordinator.State == CoordinatorState.Running)
        {
            cancellation.ThrowIfCancellationRequested();
            run.process.Turn(EventsPerTurn, sync: true);
        }

        if (run.coordinator.Failure is { } failure)
        {
            throw new SimulationException(failure);
        }

        ExecutionSummary execution = new ExecutionSummary().Plus(run.process.Engine.Counters, run.coordinator.Rounds);
        return new RunResult(plan, Totals.Of(run.process.Engine, cells: true), execution)
        {
            Outputs = output.ToTexts(),
        };
    }

    bool ITransport.IsNear(int lp) => true;

    void ITransport.Send(int lp, Batch batch) =>
        throw new InvalidOperationException("A sequential run has no other LP.");

    void ITransport.Send(Report report) => coordinator.Receive(report);

    private sealed class NoOutput : IOutputSink
    {
        public void Append(OutputFile file, string row) { }
    }
}
