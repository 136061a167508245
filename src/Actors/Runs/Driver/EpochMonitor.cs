using System.Diagnostics.CodeAnalysis;
using Akka.Configuration;
using Warpline.Insights;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Watches one running epoch: publishes its progress, checkpoints it, and ends it when a change is due.
/// </summary>
/// <remarks>
/// A checkpoint takes two passes of the loop. One asks the LPs for a cut. A later one finds them at rest there, has
/// their state copied, and either lets them go on or ends the epoch. A switch to another phase takes a cut too, but is
/// waited for at once. A change that cannot be made by a switch ends the epoch with a checkpoint.
/// </remarks>
internal sealed class EpochMonitor(
    Config config,
    NodeDirectory directory,
    RunOrder order,
    RunRecord record,
    Epoch epoch,
    OutputWriter rows,
    Balancer balancer,
    CheckpointSchedule schedule,
    PhaseSwitcher switcher
)
{
    /// <summary>Keeps a load finite when no time has passed yet.</summary>
    private const double LeastSeconds = 1e-9;

    // After an epoch's first passes, the nodes and the store are asked only in one pass of so many.
    private const int FirstPasses = 10;
    private const int PassesPerExchange = 3;

    private readonly double startGvt = record.Progress.Gvt;
    private readonly CheckpointSchedule schedule = schedule;
    private readonly double earlierSeconds = record.Progress.Execution.Seconds;
    private readonly int earlierCheckpoints = record.Progress.Execution.Checkpoints;
    private readonly Observer observer = new(record, epoch);
    private readonly CheckpointWriter checkpoints = new(order, record, epoch, schedule);
    private readonly ChangeWatcher changes = new(directory, order, record, epoch, balancer);
    private readonly FederateMonitor? federates = epoch.Federates is { } bridge ? new(bridge, record) : null;

    private readonly RunEnder ender = new(config, order, record, epoch, rows);

    private bool isCutting;
    private double cutAskedAt;

    private double lastCut;
    private bool isWaitingForNode;
    private bool advised;

    /// <summary>The epoch's running time, in seconds.</summary>
    private double Now => epoch.Elapsed.TotalSeconds;

    private bool KeepsLastCheckpoint => order.Extensible && checkpoints.CanCheckpoint;

    /// <summary>The nodes that <c>auto</c> has no use for at present.</summary>
    private IEnumerable<NodeAssignment> IdleNodes =>
        switcher.Planner.Offer.Where(node => !epoch.Layout.Uses(node.Peer)).Select(node => node with { Lps = 0 });

    /// <summary>Returns how the run ended, or null if it goes on in a new epoch.</summary>
    public async Task<RunOutcome?> RunAsync()
    {
        TimeSpan period = config.Duration("warpline.run.supervise-every");
        balancer.Restart();
        switcher.Switched = balancer.Restart;
        switcher.Switched += observer.Restart;
        checkpoints.WarnIfUnsaveable();
        for (long pass = 0; ; pass++)
        {
            await WatchAsync(period);
            bool exchanges = pass < FirstPasses || pass % PassesPerExchange == 0 || epoch.Federates is not null;
            if (exchanges)
            {
                _ = directory.RefreshAsync();
            }

            epoch.Check();
            EpochState state = await epoch.StateAsync();
            Publish(state, isForStore: exchanges);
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
                // An epoch that knows its last event comes to rest before that by itself.
                bool keepsCheckpoint = KeepsLastCheckpoint && epoch.Terms.Tuning.Last?.Reason is not null;
                if ((isCutting || keepsCheckpoint) && await CheckpointAtCutAsync(state))
                {
                    return record.Request == RunRequest.Pause
                        ? new RunOutcome(RunStatus.Paused) { Partial = await ender.FiguresAtAsync(state.Limit) }
                        : null;
                }

                isCutting = false;
                lastCut = Now;
                epoch.Resume();
            }
            else if (!isCutting && !checkpoints.IsWritingCheckpoint)
            {
                await MoveCutOrSpillAsync();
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
            bool isBusy = isCutting || checkpoints.IsWritingCheckpoint || isWaitingForNode || switcher.IsPreparing;
            TimeSpan? look = isBusy ? null : switcher.Planner.Period;
            await Task.WhenAny(epoch.Settled, Task.Delay(look < period ? look.Value : period));
            if (look is null || epoch.Settled.IsCompleted)
            {
                return;
            }

            EpochState running = await epoch.StateAsync();
            if (
                running.State == CoordinatorState.Running
                && switcher.Planner.Observe(running, Now, epoch.Assignments.Length) is { } decision
            )
            {
                await switcher.SwitchAsync(decision);
            }
        } while (epoch.Elapsed < end && !epoch.Settled.IsCompleted);
    }

    private void Publish(EpochState state, bool isForStore)
    {
        record.Publish(RunStatus.Running, ProgressAt(state), isForStore);
        NoteSilence();
        observer.Observe(record.Progress);
        if (state.State != CoordinatorState.Running)
        {
            rows.Flush();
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
        if (ender.NeedsReplay(state, KeepsLastCheckpoint, Now - lastCut))
        {
            await epoch.GuardAsync(checkpoints.Writing);
            await record.PublishAsync(RunStatus.Running, ProgressAt(state) with { AtRest = true });
            return new RunOutcome(RunStatus.Running) { Replay = state.Last, Failure = state.Failure };
        }

        // A failure that its replay has not met again is a failure all the same. The driver knows it.
        if (state.Failure is not null || (state.IsFinished && epoch.Terms.Tuning.Last is { Reason: null }))
        {
            return await ender.FailAsync(state with { IsAtLast = state.IsAtLast && state.Failure is not null });
        }

        if (state.IsFinished && epoch.Federates is null or { IsOver: true })
        {
            return await FinishAsync(state);
        }

        if (record.Request == RunRequest.Cancel)
        {
            return await ender.InterruptAsync(RunRequest.Cancel, cut => Publish(cut, isForStore: false));
        }

        if (federates is not null && await federates.CheckAsync() is { } outcome)
        {
            return outcome;
        }

        return record.Request == RunRequest.Pause && !checkpoints.CanCheckpoint
            ? await ender.InterruptAsync(RunRequest.Pause, cut => Publish(cut, isForStore: false))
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
            string remedy = switcher.Planner.IsAutomatic ? SlowRunDetector.FewerLps : SlowRunDetector.LetAutoChoose;
            record.Note(RunEventKind.Warning, $"{advice} {remedy} {costliest?.Advice()}".TrimEnd());
        }
    }

    private async Task MoveCutOrSpillAsync()
    {
        if (checkpoints.Writing.IsCompleted)
        {
            // This throws if the last write failed in a way that ends the epoch.
            await checkpoints.Writing;
        }

        await switcher.CompleteIfReadyAsync();
        Change? change = await changes.DueAsync(switcher.Planner.Offer);
        if (change is not null && !EndsEpoch(change) && !switcher.IsPreparing)
        {
            switcher.Prepare(change);
        }

        // Output may still be on its way to the store.
        if (!checkpoints.Writing.IsCompleted || epoch.Settled.IsCompleted)
        {
            return;
        }

        bool isDue = Now - lastCut >= schedule.Interval(record.Progress) || (checkpoints.MayRetry && EndsEpoch(change));
        isCutting = isDue && checkpoints.CanCheckpoint;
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

    private bool EndsEpoch([NotNullWhen(true)] Change? change) =>
        change is not null && (change.NeedsCheckpoint || !switcher.CanMove);

    /// <summary>
    /// Takes the checkpoint, and returns whether the epoch ends with it. It does so only once the checkpoint is stored,
    /// so that a planned change loses no work.
    /// </summary>
    private async Task<bool> CheckpointAtCutAsync(EpochState state)
    {
        Change? change = await changes.DueAsync(switcher.Planner.Offer);
        await checkpoints.BeginAsync(state.Limit, () => ProgressAt(state), Now - cutAskedAt);
        if (!EndsEpoch(change) || !await epoch.GuardAsync(checkpoints.Writing))
        {
            return false;
        }

        record.Note(change.Kind, change.Text);
        await record.PublishAsync(RunStatus.Running, ProgressAt(state) with { AtRest = true });
        return true;
    }

    private async Task<RunOutcome> FinishAsync(EpochState state)
    {
        await epoch.GuardAsync(checkpoints.Writing);

        // A run that was stopped has its checkpoint from just before the time of that.
        bool hasFinalCheckpoint = record.Checkpoints.FirstOrDefault()?.Time == state.Limit;
        if (KeepsLastCheckpoint && !hasFinalCheckpoint && (state.Last ?? epoch.Terms.Tuning.Last) is null)
        {
            await checkpoints.BeginAsync(state.Limit, () => ProgressAt(state), secondsToCut: 0);
        }

        await epoch.GuardAsync(checkpoints.Writing);
        record.Publish(RunStatus.Running, ProgressAt(state));
        return await ender.FinishAsync();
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
            Nodes = [.. epoch.Assignments.Concat(IdleNodes).Select(ShareOf)],
            Federates = epoch.Federates?.Statuses ?? [],
            Execution = switcher.EarlierWork.Plus(state.Latest.Counters, state.Rounds) with
            {
                Seconds = earlierSeconds + Now,
                Checkpoints = earlierCheckpoints + checkpoints.Committed,
            },
            Log = record.Output.Log.Tail,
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
}
