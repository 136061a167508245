using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Bundles;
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

    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(5);

    /// <summary>
    /// Only so many runs wait in the queue, so the sweep takes the cluster's size without knowing it, and lets others
    /// in.
    /// </summary>
    private readonly SemaphoreSlim queueing = new(execution.Protocol.IsSequential() ? 8 : 1);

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
    /// Submits the run if the cluster lacks it. Returns its result, or null as soon as its status is enough.
    /// </summary>
    private async Task<JsonObject?> FollowAsync(
        string name,
        Replication run,
        Func<RunStatus, bool> enough,
        CancellationToken stop
    )
    {
        Stopwatch? outage = null;
        bool told = false;
        for (int wait = 25; ; wait = Math.Min(2 * wait, stop.IsCancellationRequested ? 100 : 500))
        {
            try
            {
                RunView view = await FindOrSubmitAsync(name, run, stop);
                outage = null;
                if (enough(view.Status))
                {
                    return null;
                }

                if (!view.IsActive && view.Status != RunStatus.Paused)
                {
                    return (await runs.EndingAsync(name)).Result;
                }

                if (stop.IsCancellationRequested)
                {
                    await runs.RequestAsync(name, RunRequest.Cancel);
                }
                else if (view.Status == RunStatus.Paused && !told)
                {
                    Terminal.Note($"warning: The sweep waits for the run {name}, which is paused.");
                }

                told |= view.Status == RunStatus.Paused;
            }
            catch (RunRequestException)
            {
                // It has just ended, or a twin of this sweep has just submitted or deleted it.
            }
            catch (StoreException) when (!stop.IsCancellationRequested && !(outage?.Elapsed > Patience))
            {
                outage ??= Stopwatch.StartNew();
            }

            Check?.Invoke();
            await Task.Delay(wait, CancellationToken.None);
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
            Bundle bundle = run.Point.Target.Bind().Pack(run.Options, execution);
            await runs.SubmitAsync(
                name,
                bundle with
                {
                    Spec = bundle.Spec with { Solo = execution.Protocol.IsSequential() },
                }
            );
            return await runs.StatusAsync(name);
        }
    }
}
