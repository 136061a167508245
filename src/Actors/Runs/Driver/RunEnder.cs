using Akka.Configuration;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>Gathers what a run leaves when it ends in this epoch: by finishing, failing, a pause or a cancel.</summary>
internal sealed class RunEnder(Config config, RunOrder order, RunRecord record, Epoch epoch, OutputWriter rows)
{
    /// <summary>A run that cannot be cut in this time ends without its statistics.</summary>
    private static readonly TimeSpan CutTimeout = TimeSpan.FromSeconds(2);

    /// <summary>Whether to run again up to the last event, which the coordinator has just found.</summary>
    /// <param name="state">The coordinator's state.</param>
    /// <param name="keepsCheckpoint">Whether the run keeps a checkpoint at its end.</param>
    /// <param name="secondsSinceCheckpoint">About how long that would take.</param>
    public bool NeedsReplay(EpochState state, bool keepsCheckpoint, double secondsSinceCheckpoint)
    {
        if (state.Last is null || state.State == CoordinatorState.Overshot)
        {
            return state.Last is not null;
        }

        // These replays only add to what is known, so they are not worth repeating a model's I/O.
        bool mayRepeat = epoch.Terms.Tuning.Last is null && order.RepeatsHarmlessly;
        bool isQuick = secondsSinceCheckpoint <= config.Duration("warpline.run.replay-failure-within").TotalSeconds;
        return mayRepeat && (state.Failure is null ? keepsCheckpoint : isQuick);
    }

    /// <summary>Runs the [AtEnd] methods, and takes the result. Any last checkpoint must have been taken.</summary>
    public async Task<RunOutcome> FinishAsync()
    {
        EpochState state = await epoch.StateAsync();
        LastEvent? stop = state.Last ?? epoch.Terms.Tuning.Last;
        bool needsLatest = stop is null && double.IsInfinity(order.Plan.Until);
        double latest = needsLatest ? (await epoch.CaptureAsync(CaptureKind.Result)).LastTime : 0;
        RunEnd end = RunResult.EndOf(order.Plan, stop, () => latest);
        Totals totals = await epoch.CaptureAsync(CaptureKind.Result, end);
        if (totals.Final.Commit(order.Plan, end.Time, rows) is { } failure)
        {
            return new RunOutcome(RunStatus.Failed) { Failure = failure };
        }

        rows.Flush();
        return new RunOutcome(RunStatus.Finished) { Result = record.Conclude(order.Plan, totals, end.Time, stop) };
    }

    public async Task<RunOutcome> FailAsync(EpochState state) =>
        new(RunStatus.Failed)
        {
            Failure = state.Failure,
            Partial = state.IsAtLast ? await FiguresAtAsync(state.Failure!.Time) : null,
        };

    /// <summary>Ends a run that has been paused or cancelled, at a cut if one can be made soon.</summary>
    public async Task<RunOutcome> InterruptAsync(RunRequest request, Action<EpochState> publish)
    {
        epoch.Cut();
        await Task.WhenAny(epoch.Settled, Task.Delay(CutTimeout));
        EpochState state = await epoch.StateAsync();
        publish(state);
        rows.Flush();
        rows.Close();
        bool isAtRest = state.State == CoordinatorState.Quiescent && double.IsFinite(record.Progress.Gvt);
        return RunOutcome.Of(request) with { Partial = isAtRest ? await FiguresAtAsync(record.Progress.Gvt) : null };
    }

    /// <summary>
    /// The figures of LPs that are at rest; null if they cannot be had, which must not hide how the run ended.
    /// </summary>
    public async Task<RunResult?> FiguresAtAsync(double time)
    {
        epoch.IsCancelled = () => false;
        try
        {
            return record.Conclude(order.Plan, await epoch.CaptureAsync(CaptureKind.Result), time);
        }
        catch (Exception error) when (error is RefusedException or NodeLostException)
        {
            return null;
        }
    }
}
