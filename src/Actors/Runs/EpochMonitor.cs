using System.Globalization;
using Akka.Configuration;
using Warpline.Checkpoints;
using Warpline.Insights;
using Warpline.Messaging;
using Warpline.Processes;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Watches one running epoch: publishes its progress, checkpoints it, and ends it when a change is due.
/// </summary>
internal sealed class EpochMonitor(
    Config config,
    Roster roster,
    RunOrder order,
    RunRecord record,
    Epoch epoch,
    RowBuffer rows,
    Balancer balancer
)
{
    /// <summary>Output is moved to the store in pieces of about this many characters.</summary>
    private const int SpillAbove = 4 << 20;

    /// <summary>A change that needed a checkpoint and did not get one is tried again after this many seconds.</summary>
    private const double RetryAfter = 3;

    private readonly double interval = order.CheckpointSeconds
        ?? config.Duration("warpline.run.checkpoint-every").TotalSeconds;
    private readonly ExecutionSummary before = record.Progress.Execution;
    private readonly Observer observer = new(record, epoch);
    private Task<bool> writing = Task.FromResult(true);
    private double? writingTime;
    private double lastCut;
    private double lastFailure = -RetryAfter;
    private int begun;
    private int committed;
    private bool advised;

    private bool CanCheckpoint => record.IsDurable && order.Plan.Unsaveable is null;

    private double Now => epoch.Elapsed.TotalSeconds;

    /// <summary>Returns how the run ended, or null if it goes on in a new epoch.</summary>
    public async Task<RunOutcome?> RunAsync()
    {
        TimeSpan period = config.Duration("warpline.run.supervise-every");
        bool cutting = false;
        balancer.Restart();
        if (
            record.IsDurable
            && order.Plan.Unsaveable is { } reason
            && (record.IsInStore || order.CheckpointSeconds < double.PositiveInfinity)
        )
        {
            record.Note(
                RunEventKind.Warning,
                $"This run has no checkpoints, since {reason}. After a loss or a pause it starts again from time 0."
            );
        }

        while (true)
        {
            await Task.WhenAny(epoch.Settled, Task.Delay(period));
            epoch.Check();
            EpochState state = await epoch.StateAsync();
            record.Publish(epoch.IsReachable ? RunStatus.Running : RunStatus.Recovering, ProgressAt(state));
            observer.Observe(record.Progress);
            if (state.State != CoordinatorState.Running || rows.Length > SpillAbove)
            {
                record.Output.Add(rows);
            }

            if (state.Failure is not null)
            {
                return new RunOutcome(RunStatus.Failed) { Failure = state.Failure };
            }

            if (state.IsFinished && epoch.Federates?.IsOver != false)
            {
                return await FinishAsync(state);
            }

            if (record.Request == RunRequest.Cancel)
            {
                return new RunOutcome(RunStatus.Cancelled);
            }

            if (epoch.Federates is { } federates && await federates.SuperviseAsync(record) is { } outcome)
            {
                return outcome;
            }

            if (record.Request == RunRequest.Pause && !CanCheckpoint)
            {
                return new RunOutcome(RunStatus.Paused);
            }

            Advise(state);

            if (state.IsFinished && record.Request == RunRequest.None)
            {
                // The model is at its end, and a federate has yet to get there.
                await Task.Delay(period / 10);
            }
            else if (state.State == CoordinatorState.Quiescent)
            {
                if (await ChangeOrCheckpointAsync(state))
                {
                    return record.Request == RunRequest.Pause ? new RunOutcome(RunStatus.Paused) : null;
                }

                cutting = false;
                lastCut = Now;
                epoch.Resume();
            }
            else if (!cutting && writing.IsCompleted)
            {
                await writing;
                cutting =
                    CanCheckpoint
                    && (
                        Now - lastCut >= interval
                        || (Now - lastFailure >= RetryAfter && await ChangeAsync() is not null)
                    );
                if (cutting)
                {
                    epoch.Cut();
                }
                else if (
                    record.IsDurable
                    && Now - lastFailure >= RetryAfter
                    && record.Output.Pieces.Sum(piece => (long)(piece.Bytes?.Length ?? 0)) > SpillAbove
                )
                {
                    writing = SpillAsync();
                }
            }
        }
    }

    private void Advise(EpochState state)
    {
        if (
            advised
            || order.Execution.Pace is not null
            || epoch.Federates is not null
            || Now < SlowRunDetector.AfterSeconds
        )
        {
            return;
        }

        double busy = epoch.Loads.Select(load => load.BusySeconds / Now).DefaultIfEmpty().Min();
        if (
            SlowRunDetector.Advise(
                epoch.Terms.Protocol,
                epoch.Terms.Partition.Lps,
                state.Latest.Counters,
                state.Rounds,
                Now,
                busy
            )
            is not { } advice
        )
        {
            return;
        }

        record.Note(RunEventKind.Warning, advice);
        advised = true;
    }

    /// <summary>Why this epoch should end, if it should.</summary>
    private async Task<(RunEventKind Kind, string Text)?> ChangeAsync()
    {
        if (record.Request == RunRequest.Pause)
        {
            return (RunEventKind.Checkpoint, "Paused.");
        }

        if (!epoch.IsReachable)
        {
            return null;
        }

        if (epoch.Shares.FirstOrDefault(share => roster.StatusOf(share.Peer)?.Draining == true) is { } leaver)
        {
            return (RunEventKind.Leave, $"The node {leaver.Name} left, and handed its work over.");
        }

        if (roster.IsLeaving)
        {
            return (RunEventKind.Leave, "The coordinator's node left, and handed the run over.");
        }

        // With a fixed number of LPs, a newcomer is worth a new epoch only if the run then spans more nodes.
        Allotment[] shares = Allotment.Share(roster.Available, order.Lps);
        if (shares.Length > epoch.Shares.Length)
        {
            return (
                RunEventKind.Join,
                $"The node {string.Join(" and ", shares.ExceptBy(epoch.Shares.Select(old => old.Peer.Key), share => share.Peer.Key).Select(share => share.Name))} "
                    + $"joined."
            );
        }

        return !order.Execution.LpPerComponent && await balancer.WantsNewPlacementAsync(epoch) is { } why
            ? (RunEventKind.Rebalance, why)
            : null;
    }

    /// <summary>
    /// At a cut. A planned change waits for its checkpoint, so no work is lost; returns whether one was made.
    /// </summary>
    private async Task<bool> ChangeOrCheckpointAsync(EpochState state)
    {
        (RunEventKind Kind, string Text)? change = await ChangeAsync();
        await CheckpointAsync(state);
        if (change is not { } planned || !await epoch.GuardAsync(writing))
        {
            return false;
        }

        record.Note(planned.Kind, planned.Text);
        await record.PublishAsync(RunStatus.Running, ProgressAt(state) with { AtRest = true });
        return true;
    }

    /// <summary>Copies the state, and begins to write it in the background.</summary>
    private async Task CheckpointAsync(EpochState state)
    {
        await epoch.GuardAsync(writing);
        Totals totals = await epoch.CaptureAsync(CaptureKind.Checkpoint);
        writingTime = state.Limit;
        Task announced = record.PublishAsync(RunStatus.Running, ProgressAt(state));
        writing = WriteAsync(
            announced,
            new Manifest(
                $"{epoch.Id}-{++begun}",
                state.Limit,
                CheckpointPart.SignatureOf(order.Plan),
                totals.ToBytes(),
                [],
                []
            )
            {
                Federation = epoch.Federates?.Manager.Save(),
            },
            record.Output.Pieces
        );
    }

    private async Task<bool> WriteAsync(Task announced, Manifest manifest, OutputSpool.Piece[] output)
    {
        try
        {
            // Whoever recovers from a crash in what follows can then say which checkpoint was lost.
            await announced;

            // Parts that an earlier failure left behind may be what fills the disk.
            await (await record.RunsAsync()).KeepAsync(epoch.Id, record.Checkpoints);
            manifest = manifest with
            {
                Parts = await epoch.WriteAsync(manifest.Id),
                Output = await record.Output.StoreAsync(output),
            };
            await record.CommitAsync(epoch.Id, manifest, epoch.Over);
            committed++;
            record.Note(
                RunEventKind.Checkpoint,
                FormattableString.Invariant($"Checkpoint at time {manifest.Time:G6}.")
            );
            return true;
        }
        catch (Exception error) when (error is StoreException or RefusedException { Refusal.Kind: RefusalKind.Store })
        {
            string fallback = record.Checkpoints is [var last, ..]
                ? FormattableString.Invariant($"the one before, at time {last.Time:G6}")
                : "the start";

            // A user who pressed Ctrl-C must not be held by a run that cannot be saved.
            if (record.Lease is null && record.Request == RunRequest.Pause)
            {
                throw new StoreException(
                    $"{error.Message} The run stopped with no new checkpoint"
                        + (record.IsInStore ? $"; resuming '{record.Name}' falls back to {fallback}." : ".")
                );
            }

            record.Note(
                RunEventKind.Warning,
                string.Create(
                    CultureInfo.InvariantCulture,
                    $"The checkpoint at time {manifest.Time:G6} failed. "
                        + $"{error.Message} The run goes on, and would fall back to {fallback}."
                )
            );
            lastFailure = Now;
            return false;
        }
        finally
        {
            writingTime = null;
        }
    }

    private async Task<bool> SpillAsync()
    {
        try
        {
            await record.Output.StoreAsync(record.Output.Pieces);
        }
        catch (StoreException)
        {
            lastFailure = Now;
        }

        return true;
    }

    private async Task<RunOutcome> FinishAsync(EpochState state)
    {
        Totals totals = await epoch.CaptureAsync(CaptureKind.Result);
        await epoch.GuardAsync(writing);
        if (order.Extensible && CanCheckpoint && record.Checkpoints.FirstOrDefault()?.Time != state.Limit)
        {
            await CheckpointAsync(state);
        }

        await epoch.GuardAsync(writing);
        record.Publish(RunStatus.Running, ProgressAt(state));
        var result = new RunResult(order.Plan, totals, record.Progress.Execution);

        // After the last checkpoint, since a run that is extended writes its whole series again.
        if (result.Series.Count > 0)
        {
            record.Output.Add(Series.FileName, Series.ToCsv(result.Series));
        }

        return new RunOutcome(RunStatus.Finished) { Result = result };
    }

    private RunProgress ProgressAt(EpochState state) =>
        new()
        {
            Gvt = Math.Min(state.Gvt, state.Limit),
            Until = order.Plan.Until,
            Events = epoch.EventsBefore + state.Latest.Counters.Executed,
            Laggard = state.Latest.Laggard,
            Nodes = [.. epoch.Shares.Select(ShareOf)],
            Federates = epoch.Federates?.Statuses ?? [],
            Execution = before.Plus(state.Latest.Counters, state.Rounds) with
            {
                Seconds = before.Seconds + Now,
                Checkpoints = before.Checkpoints + committed,
            },
            Writing = writingTime,
            AtRest = false,
        };

    private NodeShare ShareOf(Allotment share)
    {
        NodeStatus? status = roster.StatusOf(share.Peer);
        double busy = status?.Epoch == epoch.Id ? status.Loads.Sum(load => load.BusySeconds) : 0;
        int components = Enumerable.Range(share.FirstLp, share.Lps).Sum(epoch.Terms.Partition.CountOf);
        return new NodeShare(
            share.Name,
            share.Lps,
            components,
            Math.Min(1, busy / Math.Max(1e-9, Now * Math.Min(share.Lps, status?.Lps ?? 1))),
            status?.MemoryBytes ?? 0
        );
    }
}
