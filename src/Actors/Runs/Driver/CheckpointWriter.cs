using System.Diagnostics;
using System.Globalization;
using Warpline.Checkpoints;
using Warpline.Messaging;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// Takes one epoch's checkpoints. The LPs stop only while their state is copied, and the copy is stored in the
/// background. Between checkpoints it moves large output to the store. At most one write is under way.
/// </summary>
/// <remarks>
/// The parts and the output are stored first, then the manifest, and last the run's list of checkpoints. So a crash at
/// any point leaves the list naming only complete checkpoints.
/// </remarks>
internal sealed class CheckpointWriter(RunOrder order, RunRecord record, Epoch epoch, CheckpointSchedule schedule)
{
    /// <summary>After a write has failed, only a periodic checkpoint is tried for this many seconds.</summary>
    private const double RetryAfter = 3;

    /// <summary>Why the model's state cannot be saved, if the run has a store to save it in.</summary>
    private string? whyUnsaveable = record.IsDurable ? order.Plan.Unsaveable : null;
    private double lastFailure = -RetryAfter;
    private int begun;

    public bool CanCheckpoint => record.IsDurable && whyUnsaveable is null;

    /// <summary>The latest write. Its result is false if it was a checkpoint that the store did not take.</summary>
    public Task<bool> Writing { get; private set; } = Task.FromResult(true);

    /// <summary>Whether the nodes are storing a copy, which belongs to their present LPs.</summary>
    public bool IsWritingCheckpoint => WritingTime is not null;

    /// <summary>The simulated time of the checkpoint that is being written, if one is.</summary>
    public double? WritingTime { get; private set; }

    /// <summary>How many checkpoints this epoch has completed.</summary>
    public int Committed { get; private set; }

    /// <summary>The simulated time of the last of them.</summary>
    public double? LastCommitted { get; private set; }

    /// <summary>Whether long enough has passed since the last failed write.</summary>
    public bool MayRetry => epoch.Elapsed.TotalSeconds - lastFailure >= RetryAfter;

    private string Signature => field ??= CheckpointSignature.Of(order.Plan);

    /// <summary>Tells a user who expects checkpoints that the model allows none.</summary>
    public void WarnIfUnsaveable()
    {
        bool expectsCheckpoints = record.IsInStore || order.CheckpointSeconds < double.PositiveInfinity;
        if (whyUnsaveable is { } reason && expectsCheckpoints)
        {
            record.Note(
                RunEventKind.Warning,
                $"This run has no checkpoints, since {reason}. After a loss or a pause it starts again from time 0."
            );
        }
    }

    /// <summary>Copies the state of the LPs, which must be at rest, and begins to write it in the background.</summary>
    /// <param name="time">The simulated time at which they have stopped.</param>
    /// <param name="progress">Gives the progress to publish, which names the checkpoint as being written.</param>
    /// <param name="secondsToCut">How long they took to stop.</param>
    public async Task BeginAsync(double time, Func<RunProgress> progress, double secondsToCut)
    {
        await epoch.GuardAsync(Writing);
        long began = Stopwatch.GetTimestamp() - (long)(secondsToCut * Stopwatch.Frequency);
        Totals totals;
        try
        {
            totals = await epoch.CaptureAsync(CaptureKind.Checkpoint);
        }
        catch (RefusedException refused) when (refused.Refusal.Kind == RefusalKind.Unsaveable)
        {
            OnUnsaveable(time, refused.Message);
            return;
        }

        WritingTime = time;
        Task announced = record.PublishAsync(RunStatus.Running, progress());
        begun++;
        var manifest = new Manifest($"{epoch.Id}-{begun}", time, Signature, totals.ToBytes(), Parts: [], Output: [])
        {
            Federation = epoch.Federates?.Manager.Save(),
            LogBytes = record.Output.Log.Length,
        };
        Writing = WriteAsync(announced, manifest, record.Output.Pieces, began);
    }

    /// <summary>Begins to move the output to the store, if the run is there and much is waiting.</summary>
    public void SpillIfLarge()
    {
        Debug.Assert(Writing.IsCompleted, "At most one write is under way.");
        if (record.IsInStore && MayRetry && record.Output.UnstoredBytes >= OutputSpool.PieceBytes)
        {
            Writing = SpillAsync();
        }
    }

    private async Task<bool> WriteAsync(Task announced, Manifest manifest, OutputSpool.Piece[] output, long began)
    {
        try
        {
            // Whoever recovers from a crash in what follows can then say which checkpoint was lost.
            await announced;

            await record.PrepareForCheckpointAsync(epoch.Id);

            PartInfo[] parts = await epoch.WriteAsync(manifest.Id);
            Segment[] segments = await record.Output.StoreAsync(output);
            await record.CommitAsync(epoch.Id, manifest with { Parts = parts, Output = segments }, epoch.Over);
            Committed++;
            LastCommitted = manifest.Time;
            schedule.Completed(Stopwatch.GetElapsedTime(began).TotalSeconds, record.Progress);
            record.Note(
                RunEventKind.Checkpoint,
                FormattableString.Invariant($"Checkpoint at time {manifest.Time:G6}.")
            );
            return true;
        }
        catch (Exception error) when (error is StoreException or RefusedException { Refusal.Kind: RefusalKind.Store })
        {
            OnFailure(manifest.Time, error);
            return false;
        }
        finally
        {
            WritingTime = null;
        }
    }

    /// <summary>
    /// The state may be saveable again later, so the run goes on trying. A pause does not wait for that.
    /// </summary>
    private void OnUnsaveable(double time, string reason)
    {
        record.Note(
            RunEventKind.Warning,
            string.Create(
                CultureInfo.InvariantCulture,
                $"There is no checkpoint at time {time:G6}, since {reason}. The run would fall back to {Fallback()}."
            )
        );
        lastFailure = epoch.Elapsed.TotalSeconds;
        Writing = Task.FromResult(false);
        if (record.Request == RunRequest.Pause)
        {
            whyUnsaveable = reason;
        }
    }

    private string Fallback() =>
        record.Checkpoints is [var last, ..]
            ? FormattableString.Invariant($"the one before, at time {last.Time:G6}")
            : "the start";

    private void OnFailure(double time, Exception error)
    {
        string fallback = Fallback();

        // A user who pressed Ctrl-C must not be kept waiting by a run that cannot be saved.
        if (record.Lease is null && record.Request == RunRequest.Pause)
        {
            string resuming = record.IsInStore ? $"; resuming '{record.Name}' falls back to {fallback}" : "";
            throw new StoreException($"{error.Message} The run stopped with no new checkpoint{resuming}.");
        }

        record.Note(
            RunEventKind.Warning,
            string.Create(
                CultureInfo.InvariantCulture,
                $"The checkpoint at time {time:G6} failed. "
                    + $"{error.Message} The run goes on, and would fall back to {fallback}."
            )
        );
        lastFailure = epoch.Elapsed.TotalSeconds;
    }

    private async Task<bool> SpillAsync()
    {
        try
        {
            await record.Output.StoreAsync(record.Output.Pieces);
        }
        catch (StoreException)
        {
            lastFailure = epoch.Elapsed.TotalSeconds;
        }

        return true;
    }
}
