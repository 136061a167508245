using System.Diagnostics;
using System.Runtime;
using Warpline.Hosting;
using Warpline.Protocols;
using Warpline.Protocols.Auto;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// The first moments of a small model's run, on one thread with no actors. Most short runs end within them, and never
/// start an actor system. A longer one is cut when the actors are ready, and they take its components over.
/// </summary>
/// <remarks>
/// After a fault in the set-up, or a handler that does not return, the actors run the model from the start. The same
/// happens there, and they can report it.
/// </remarks>
internal sealed class Prelude(RunOrder order, RunRecord record)
{
    private const int MostEventsInTurn = 4096;

    /// <summary>Turns grow until they take this long, so that a cut never waits much longer.</summary>
    private static readonly TimeSpan TurnTime = TimeSpan.FromMilliseconds(1);

    private static readonly TimeSpan CutTimeout = TimeSpan.FromSeconds(1);

    private readonly OutputWriter rows = new(record.Output, order.Plan.Outputs);
    private readonly Stopwatch clock = new();
    private readonly TaskCompletionSource<SequentialRun?> stopped = new(
        TaskCreationOptions.RunContinuationsAsynchronously
    );
    private Action? abort;
    private (Totals Totals, double End, Failure? Failure) ending;
    private volatile bool isCutWanted;

    /// <summary>Completes when the run has ended or failed, or has been cut.</summary>
    public Task Stopped => stopped.Task;

    /// <summary>Whether a run begins on one LP, and needs nothing yet that only the actors give.</summary>
    public static bool Suits(RunOrder order, RunRecord record)
    {
        ExecutionOptions execution = order.Execution;
        bool mayChoose = execution.Protocol.Describe().IsAutomatic && (order.Lps ?? 1) == 1;
        return (mayChoose || execution.Protocol.IsSequential())
            && Suitability.BeginsOnOneLp(leastLps: 1, order.Plan.Components)
            && execution.Pace is null
            && order.CheckpointSeconds is null or double.PositiveInfinity
            && !record.IsInStore
            && !Federating.TimeManager.MembersOf(order.Plan).Any();
    }

    public void Start()
    {
        record.Output.Reset(stored: null, order.Plan.Outputs);
        var source = new CancellationTokenSource();
        abort = source.Cancel;
        new Thread(() => stopped.SetResult(TryRun(source.Token)), Dispatch.AffineExecutor.StackBytes)
        {
            IsBackground = true,
        }.Start();
    }

    /// <summary>The outcome, if the run has reached its end or has failed.</summary>
    public RunOutcome? TryFinish()
    {
        if (
            !Stopped.IsCompleted
            || stopped.Task.Result is not { } run
            || run.Coordinator is { IsFinished: false, Failure: null }
        )
        {
            return null;
        }

        rows.Flush();
        record.Publish(
            RunStatus.Running,
            new RunProgress
            {
                Gvt = run.Coordinator.Last?.Key.Time ?? Math.Min(order.Plan.Until, run.Coordinator.Gvt.Time),
                Until = order.Plan.Until,
                Events = run.Engine.Counters.Executed,
                Execution = SummaryOf(run),
            }
        );
        LastEvent? stop = ending.Failure is null ? run.Coordinator.Last : null;
        RunResult result = record.Conclude(order.Plan, ending.Totals, ending.End, stop);
        return ending.Failure is { } failure
            ? new RunOutcome(RunStatus.Failed) { Failure = failure, Partial = result }
            : new RunOutcome(RunStatus.Finished) { Result = result };
    }

    /// <summary>Stops the run at a cut, unless it ends first.</summary>
    public async Task CutAsync()
    {
        isCutWanted = true;
        await Stopped.WaitAsync(CutTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        if (!Stopped.IsCompleted)
        {
            // Aborting does not return until the handler has stopped, which may be never.
            new Thread(() => abort!()) { IsBackground = true }.Start();
        }
    }

    /// <summary>What the actors need to go on, or null if they must begin at the start.</summary>
    public (HeadStart Work, Handover Components)? TryHandOver()
    {
        if (!Stopped.IsCompleted || stopped.Task.Result is not { } run)
        {
            rows.Close();
            return null;
        }

        var work = new HeadStart(run.Coordinator.Limit, Totals.ApartFromComponents(run.Engine), rows, SummaryOf(run));
        return (work, new Handover([run.Engine.Retire()]));
    }

    private ExecutionSummary SummaryOf(SequentialRun run)
    {
        var summary = new ExecutionSummary { Protocol = Protocol.Sequential, Seconds = clock.Elapsed.TotalSeconds };
        if (order.Execution.Protocol.Describe().IsAutomatic)
        {
            summary = summary.Beginning(Suitability.FewComponents(order.Plan.Components), from: 0);
        }

        return summary.Plus(run.Engine.Counters, run.Coordinator.Rounds);
    }

    private SequentialRun? TryRun(CancellationToken aborted)
    {
        try
        {
            SequentialRun? run = null;

            // This is marked obsolete because it can leave state half changed. That of an aborted run is thrown away.
#pragma warning disable SYSLIB0046
            ControlledExecution.Run(() => run = Run(), aborted);
#pragma warning restore SYSLIB0046
            return run;
        }
        catch (Exception)
        {
            return null;
        }
    }

    private SequentialRun Run()
    {
        Plans.MemoryEstimate.Check(order.Plan, share: 1, GC.GetGCMemoryInfo().TotalAvailableMemoryBytes);
        var run = new SequentialRun(order.Plan, Tuning.Parse(order.Execution.Tune), rows);
        clock.Start();
        int events = 1;
        while (run.Coordinator.State == CoordinatorState.Running)
        {
            if (isCutWanted)
            {
                run.Coordinator.Cut();
            }

            TimeSpan before = clock.Elapsed;
            run.Turn(events);
            events =
                clock.Elapsed - before < TurnTime ? Math.Min(MostEventsInTurn, 2 * events) : Math.Max(1, events / 2);
        }

        clock.Stop();

        // This also checks that no constant has changed, which throws if one has.
        if (run.Coordinator is { IsFinished: true } or { Failure: not null })
        {
            ending = run.Conclude();
        }

        if (run.Coordinator is { Failure: not null, Last: { } last } && order.RepeatsHarmlessly)
        {
            ending.Failure = Replay(last) ?? ending.Failure;
        }

        return run;
    }

    /// <summary>Runs to a failure again, which shows the events before it.</summary>
    private Failure? Replay(LastEvent last)
    {
        try
        {
            SequentialRun.Run(order.Plan, Tuning.Parse(order.Execution.Tune) with { Last = last }, keepOutput: false);
            return null;
        }
        catch (SimulationException again)
        {
            return again.Failure;
        }
    }
}
