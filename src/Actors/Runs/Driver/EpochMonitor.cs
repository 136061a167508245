using Akka.Configuration;
using Warpline.Insights;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Processes;
using Warpline.Protocols;
using Warpline.Protocols.Auto;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Watches one running epoch: publishes its progress, checkpoints it, and ends it when a change is due.
/// </summary>
/// <remarks>
/// A checkpoint takes two passes of the loop. One asks the LPs for a cut. A later one finds them at rest there, has
/// their state copied, and either lets them go on or ends the epoch. A switch to another phase takes a cut too, but is
/// waited for at once.
/// </remarks>
internal sealed class EpochMonitor(
    Config config,
    NodeDirectory directory,
    RunOrder order,
    RunRecord record,
    Epoch epoch,
    RowBuffer rows,
    Balancer balancer,
    CheckpointSchedule schedule,
    PhasePlanner planner
)
{
    /// <summary>Keeps a load finite when no time has passed yet.</summary>
    private const double LeastSeconds = 1e-9;

    private readonly double startGvt = record.Progress.Gvt;
    private readonly CheckpointSchedule schedule = schedule;
    private readonly double earlierSeconds = record.Progress.Execution.Seconds;
    private readonly int earlierCheckpoints = record.Progress.Execution.Checkpoints;
    private readonly Observer observer = new(record, epoch);
    private readonly CheckpointWriter checkpoints = new(order, record, epoch, schedule);
    private readonly FederateMonitor? federates = epoch.Federates is { } bridge ? new(bridge, record) : null;

    /// <summary>The work of earlier epochs, and of this one's earlier phases.</summary>
    private ExecutionSummary earlierWork = record.Progress.Execution;

    private bool isCutting;
    private double cutAskedAt;

    private double lastCut;
    private bool isWaitingForNode;
    private bool advised;

    /// <summary>The epoch's running time, in seconds.</summary>
    private double Now => epoch.Elapsed.TotalSeconds;

    /// <summary>Returns how the run ended, or null if it goes on in a new epoch.</summary>
    public async Task<RunOutcome?> RunAsync()
    {
        TimeSpan period = config.Duration("warpline.run.supervise-every");
        balancer.Restart();
        checkpoints.WarnIfUnsaveable();
        while (true)
        {
            await WatchAsync(period);
            epoch.Check();
            EpochState state = await epoch.StateAsync();
            Publish(state);
            if (await OutcomeAsync(state) is { } outcome)
            {
                return outcome;
            }

            await AdviseIfSlowAsync(state);
            if (state.IsFinished && record.Request == RunRequest.None)
            {
                // The model is at its end, and a federate has yet to get there. The wait above no longer waits.
                await Task.Delay(period / 10);
            }
            else if (state.State == CoordinatorState.Quiescent)
            {
                if (await CheckpointAtCutAsync(state))
                {
                    return record.Request == RunRequest.Pause ? new RunOutcome(RunStatus.Paused) : null;
                }

                isCutting = false;
                lastCut = Now;
                epoch.Resume();
            }
            else if (!isCutting && checkpoints.Writing.IsCompleted)
            {
                await CutOrSpillAsync();
            }
        }
    }

    /// <summary>
    /// Waits for some time, or until the LPs come to rest. Meanwhile it makes the switches that the planner asks for.
    /// </summary>
    private async Task WatchAsync(TimeSpan period)
    {
        TimeSpan end = epoch.Elapsed + period;
        do
        {
            // A checkpoint would spoil a measurement, and its copy belongs to the present LPs.
            TimeSpan? look = isCutting || !checkpoints.Writing.IsCompleted || isWaitingForNode ? null : planner.Period;
            await Task.WhenAny(epoch.Settled, Task.Delay(look < period ? look.Value : period));
            if (look is null || epoch.Settled.IsCompleted)
            {
                return;
            }

            EpochState running = await epoch.StateAsync();
            if (running.State == CoordinatorState.Running && planner.Observe(running, Now) is { } decision)
            {
                await SwitchAsync(decision);
            }
        } while (epoch.Elapsed < end && !epoch.Settled.IsCompleted);
    }

    private async Task SwitchAsync(Decision decision)
    {
        Partition partition = planner.PartitionFor(decision.Choice.Lps);
        epoch.Cut();
        await epoch.SettleAsync();
        EpochState state = await epoch.StateAsync();
        if (state.State != CoordinatorState.Quiescent || state.IsFinished)
        {
            return;
        }

        earlierWork = earlierWork.Plus(state.Latest.Counters, state.Rounds).Beginning(decision, state.Limit);
        await epoch.SwitchAsync(decision.Choice.Protocol, partition, state.Limit);
        balancer.Restart();
        observer.Restart();
    }

    private void Publish(EpochState state)
    {
        record.Publish(RunStatus.Running, ProgressAt(state));
        NoteSilence();
        observer.Observe(record.Progress);
        if (state.State != CoordinatorState.Running || rows.Length > CheckpointWriter.SpillAbove)
        {
            record.Output.Add(rows);
        }
    }

    private void NoteSilence()
    {
        string[] silent = [.. epoch.SilentNodes];
        if (silent.Length > 0 && !isWaitingForNode)
        {
            record.Note(
                RunEventKind.Warning,
                $"The node {string.Join(" and ", silent)} does not answer. The run waits for it."
            );
        }

        isWaitingForNode = silent.Length > 0;
    }

    /// <summary>How the run ends, if it does so now and without a cut.</summary>
    private async Task<RunOutcome?> OutcomeAsync(EpochState state)
    {
        if (state.Failure is not null)
        {
            return new RunOutcome(RunStatus.Failed) { Failure = state.Failure };
        }

        if (state.IsFinished && epoch.Federates is null or { IsOver: true })
        {
            return await FinishAsync(state);
        }

        if (record.Request == RunRequest.Cancel)
        {
            return new RunOutcome(RunStatus.Cancelled);
        }

        if (federates is not null && await federates.CheckAsync() is { } outcome)
        {
            return outcome;
        }

        return record.Request == RunRequest.Pause && !checkpoints.CanCheckpoint
            ? new RunOutcome(RunStatus.Paused)
            : null;
    }

    private async Task AdviseIfSlowAsync(EpochState state)
    {
        double seconds = epoch.PhaseElapsed.TotalSeconds;
        bool isHeldBack = order.Execution.Pace is not null || epoch.Federates is not null;
        if (advised || isHeldBack || seconds < SlowRunDetector.AfterSeconds)
        {
            return;
        }

        double leastBusy = epoch.Loads.Select(load => load.BusySeconds / seconds).DefaultIfEmpty().Min();
        string? advice = SlowRunDetector.Advise(
            epoch.Terms.Protocol,
            epoch.Terms.Partition.Lps,
            state.Latest.Counters,
            state.Rounds,
            seconds,
            leastBusy
        );
        if (advice is not null)
        {
            advised = true;
            bool savesState = epoch.Terms.Protocol.Describe().Synchronisation >= Synchronisation.RiskFree;
            SavingCost? costliest = savesState ? await epoch.MeasureSavingAsync() : null;
            string remedy = planner.IsAutomatic ? SlowRunDetector.FewerLps : SlowRunDetector.LetAutoChoose;
            record.Note(RunEventKind.Warning, $"{advice} {remedy} {costliest?.Advice()}".TrimEnd());
        }
    }

    private async Task CutOrSpillAsync()
    {
        // The last write has ended. This throws if it failed in a way that ends the epoch.
        await checkpoints.Writing;
        isCutting = checkpoints.CanCheckpoint && await IsCutDueAsync();
        if (isCutting)
        {
            cutAskedAt = Now;
            epoch.Cut();
        }
        else
        {
            checkpoints.SpillIfLarge();
        }
    }

    private async Task<bool> IsCutDueAsync() =>
        Now - lastCut >= schedule.Interval(record.Progress)
        || (checkpoints.MayRetry && await DueChangeAsync() is not null);

    /// <summary>Why this epoch should end, if it should.</summary>
    private async Task<Change?> DueChangeAsync()
    {
        if (record.Request == RunRequest.Pause)
        {
            return new Change(RunEventKind.Checkpoint, "Paused.");
        }

        if (isWaitingForNode)
        {
            return null;
        }

        if (epoch.Assignments.FirstOrDefault(assignment => directory.IsDraining(assignment.Peer)) is { } leaver)
        {
            return new Change(RunEventKind.Leave, $"The node {leaver.Name} left, and handed its work over.");
        }

        if (directory.IsLeaving)
        {
            return new Change(RunEventKind.Leave, "The coordinator's node left, and handed the run over.");
        }

        // With a fixed number of LPs, a newcomer is worth a new epoch only if the run then spans more nodes.
        NodeAssignment[] assignments = NodeAssignment.Apportion(directory.Available, order.Lps);
        if (assignments.Length > epoch.Assignments.Length)
        {
            IEnumerable<string> newcomers = assignments
                .Where(assignment => !epoch.Uses(assignment.Peer))
                .Select(assignment => assignment.Name);
            return new Change(RunEventKind.Join, $"The node {string.Join(" and ", newcomers)} joined.");
        }

        if (!order.Execution.LpPerComponent && await balancer.WantsNewPlacementAsync(epoch) is { } why)
        {
            return new Change(RunEventKind.Rebalance, why);
        }

        return null;
    }

    /// <summary>
    /// Takes the checkpoint, and returns whether the epoch ends with it. It does so only once the checkpoint is stored,
    /// so that a planned change loses no work.
    /// </summary>
    private async Task<bool> CheckpointAtCutAsync(EpochState state)
    {
        Change? change = await DueChangeAsync();
        await checkpoints.BeginAsync(state.Limit, () => ProgressAt(state), Now - cutAskedAt);
        if (change is null || !await epoch.GuardAsync(checkpoints.Writing))
        {
            return false;
        }

        record.Note(change.Kind, change.Text);
        await record.PublishAsync(RunStatus.Running, ProgressAt(state) with { AtRest = true });
        return true;
    }

    private async Task<RunOutcome> FinishAsync(EpochState state)
    {
        Totals totals = await epoch.CaptureAsync(CaptureKind.Result);
        await epoch.GuardAsync(checkpoints.Writing);
        bool hasFinalCheckpoint = record.Checkpoints.FirstOrDefault()?.Time == state.Limit;
        if (order.Extensible && checkpoints.CanCheckpoint && !hasFinalCheckpoint)
        {
            await checkpoints.BeginAsync(state.Limit, () => ProgressAt(state), secondsToCut: 0);
        }

        await epoch.GuardAsync(checkpoints.Writing);
        record.Publish(RunStatus.Running, ProgressAt(state));
        return record.Finish(order.Plan, totals);
    }

    private RunProgress ProgressAt(EpochState state) =>
        record.Progress with
        {
            Gvt = Math.Min(state.Gvt, state.Limit),
            Speed = (Math.Min(state.Gvt, state.Limit) - startGvt) / Math.Max(LeastSeconds, Now),
            CheckpointCost = schedule.Cost,

            // A run that has outlived a checkpoint where it lost nodes was not their cause.
            Losses = checkpoints.LastCommitted >= record.Progress.Losses?.Gvt ? null : record.Progress.Losses,
            Until = order.Plan.Until,
            Events = epoch.EventsBefore + state.Latest.Counters.Executed,
            Laggard = state.Latest.Laggard,
            Nodes = [.. epoch.Assignments.Select(ShareOf)],
            Federates = epoch.Federates?.Statuses ?? [],
            Execution = earlierWork.Plus(state.Latest.Counters, state.Rounds) with
            {
                Seconds = earlierSeconds + Now,
                Checkpoints = earlierCheckpoints + checkpoints.Committed,
            },
            Writing = checkpoints.WritingTime,
            AtRest = false,
        };

    private NodeShare ShareOf(NodeAssignment assignment)
    {
        NodeStatus? status = directory.StatusOf(assignment.Peer);
        double busySeconds = status?.Epoch == epoch.Phase ? status.Loads.Sum(load => load.BusySeconds) : 0;
        int cores = Math.Min(assignment.Lps, status?.Lps ?? 1);
        double busyShare = Math.Min(1, busySeconds / Math.Max(LeastSeconds, epoch.PhaseElapsed.TotalSeconds * cores));
        int components = Enumerable.Range(assignment.FirstLp, assignment.Lps).Sum(epoch.Terms.Partition.CountOf);
        return new NodeShare(assignment.Name, assignment.Lps, components, busyShare, status?.MemoryBytes ?? 0);
    }

    /// <summary>A reason to end the epoch, as the timeline is to show it.</summary>
    private sealed record Change(RunEventKind Kind, string Text);
}
