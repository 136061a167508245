using System.Text.Json.Nodes;
using Warpline.Bundles;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Sweeps;

/// <summary>
/// Has a cluster make the runs, and deletes each there once it has the result. A run is named by its key, so a sweep
/// that was killed finds what the cluster finished meanwhile.
/// </summary>
internal sealed class ClusterRunner(int jobs, IRunService runs, ExecutionOptions execution) : IRunner, IDisposable
{
    /// <summary>Enough for a cluster of this many cores.</summary>
    public const int DefaultJobs = 256;

    private const int MaxQueuedSequential = 8;
    private const int MaxQueuedParallel = 1;

    private const int FirstPollMilliseconds = 25;
    private const int MaxPollMilliseconds = 500;
    private const int MaxPollMillisecondsWhenStopping = 100;

    /// <summary>
    /// Limits how many of the sweep's runs are queued at once. More are submitted only as those start, so the sweep
    /// fills a cluster of any size, and other users' runs wait behind only a few of its own.
    /// </summary>
    private readonly SemaphoreSlim queueing = new(
        execution.Protocol.IsSequential() ? MaxQueuedSequential : MaxQueuedParallel
    );

    public int Jobs => jobs;

    /// <summary>How the runs' names begin.</summary>
    public string Prefix { get; init; } = "sweep";

    /// <summary>Called between polls. It throws if there is nothing left to wait for.</summary>
    public Action? Check { get; init; }

    public async Task<JsonObject> RunAsync(Replication run, CancellationToken stop)
    {
        string name = $"{Prefix}-{run.Key}";
        await queueing.WaitAsync(stop);
        try
        {
            await FollowAsync(name, run, status => status != RunStatus.Queued, stop);
        }
        finally
        {
            queueing.Release();
        }

        JsonObject result = (await FollowAsync(name, run, _ => false, stop))!;
        await runs.DeleteAsync(name).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return result;
    }

    public void Dispose() => queueing.Dispose();

    /// <summary>
    /// Submits the run if the cluster lacks it, and polls it. Returns its result, or null as soon as its status
    /// satisfies <paramref name="isFarEnough"/>.
    /// </summary>
    private async Task<JsonObject?> FollowAsync(
        string name,
        Replication run,
        Func<RunStatus, bool> isFarEnough,
        CancellationToken stop
    )
    {
        var retry = new OutageRetry(() => stop.IsCancellationRequested);
        bool wasPaused = false;
        int delay = FirstPollMilliseconds;
        while (true)
        {
            try
            {
                if (await retry.TryAsync(() => FindOrSubmitAsync(name, run, stop)) is { } view)
                {
                    if (isFarEnough(view.Status))
                    {
                        return null;
                    }

                    if (await retry.TryAsync(() => ResultIfEndedAsync(view)) is { } result)
                    {
                        return result;
                    }
                }
            }
            catch (RunRequestException)
            {
                // The run has just ended, or another process with the same sweep has just submitted or deleted it.
            }

            Check?.Invoke();
            await Task.Delay(delay, CancellationToken.None);
            int maxDelay = stop.IsCancellationRequested ? MaxPollMillisecondsWhenStopping : MaxPollMilliseconds;
            delay = Math.Min(2 * delay, maxDelay);
        }

        // A run that has not ended is cancelled if the sweep is stopping.
        async Task<JsonObject?> ResultIfEndedAsync(RunView view)
        {
            bool isPaused = view.Status == RunStatus.Paused;
            if (!view.IsActive && !isPaused)
            {
                return (await runs.EndingAsync(name)).Result;
            }

            if (stop.IsCancellationRequested)
            {
                await runs.RequestAsync(name, RunRequest.Cancel);
            }
            else if (isPaused && !wasPaused)
            {
                Terminal.Note($"warning: The sweep waits for the run {name}, which is paused.");
            }

            wasPaused |= isPaused;
            return null;
        }
    }

    private async Task<RunView> FindOrSubmitAsync(string name, Replication run, CancellationToken stop)
    {
        try
        {
            return await runs.StatusAsync(name);
        }
        catch (RunRequestException error) when (error.IsMissing)
        {
            stop.ThrowIfCancellationRequested();
            Bundle bundle = run.Target.Bind().Pack(run.Options, execution);
            RunSpec spec = bundle.Spec with { Solo = execution.Protocol.IsSequential() && bundle.Spec.From is null };
            await runs.SubmitAsync(name, bundle with { Spec = spec });
            return await runs.StatusAsync(name);
        }
    }
}
