using System.Collections.Concurrent;
using System.Diagnostics;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Bundles;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// A node's share of the runs that need one core each, as a sweep's do. They need no coordinator: a node with a core
/// to spare takes one from the store by beginning its next epoch, which only one node can. They take no checkpoints.
/// </summary>
/// <param name="options">The node's options.</param>
/// <param name="store">The store.</param>
/// <param name="log">The node's log.</param>
/// <param name="currentMembers">Who is in the node's cluster; null while the node is in none.</param>
internal sealed class SoloRuns(NodeOptions options, Store store, ILogger log, Func<MemberKeys?> currentMembers)
{
    // After so many looks at an empty queue, a node looks that many times less often.
    private const int LooksBeforeSlowing = 10;
    private const int SlowingFactor = 5;

    /// <summary>The runs that this node is making, by id.</summary>
    private readonly ConcurrentDictionary<string, Task> busy = [];
    private readonly Config config = options.Config;

    public bool IsBusy => busy.Values.Any(task => !task.IsCompleted);

    private TimeSpan Period => config.Duration("warpline.run.supervise-every");

    /// <summary>Works until <paramref name="stop"/>, then puts back what it has not finished.</summary>
    public async Task ServeAsync(CancellationToken stop)
    {
        int emptyLooks = 0;
        while (!stop.IsCancellationRequested)
        {
            foreach (KeyValuePair<string, Task> ended in busy.Where(run => run.Value.IsCompleted))
            {
                busy.TryRemove(ended);
            }

            try
            {
                // A node that the cluster has refused takes none of its work.
                if (busy.Count < options.Lps && currentMembers() is { } members && await NextAsync(members) is { } run)
                {
                    RunRecord record = await TakeAsync(run, members.Self);
                    busy[run.Id] = DriveAsync(run, record, stop);
                    continue;
                }
            }
            catch (FencedException)
            {
                // Another node was first.
                continue;
            }
            catch (StoreException)
            {
                // The queue is there when the store is back.
            }

            emptyLooks = busy.IsEmpty ? Math.Min(LooksBeforeSlowing, emptyLooks + 1) : 0;
            TimeSpan wait = emptyLooks == LooksBeforeSlowing ? SlowingFactor * Period : Period;
            await Task.WhenAny([.. busy.Values, Task.Delay(wait, stop)]);
        }

        await Task.WhenAll(busy.Values);
    }

    private async Task<StoredRun?> NextAsync(MemberKeys members)
    {
        RunTable runs = await store.RunsAsync();
        List<StoredRun> unattended = await runs.UnattendedAsync(
            ClusterTable.SoloQueueOf(options.Cluster),
            config.Duration("warpline.cluster.lease-time")
        );
        return unattended.Find(run =>
            !busy.ContainsKey(run.Id) && (run.Status == RunStatus.Queued || IsOrphan(run, members))
        );
    }

    /// <summary>
    /// Silence alone does not show that a run's node is lost, since every run is silent after an outage of the store.
    /// </summary>
    private static bool IsOrphan(StoredRun run, MemberKeys members) =>
        run.Progress.Owner is not { } owner || owner == members.Self || !members.All.Contains(owner);

    private async Task<RunRecord> TakeAsync(StoredRun run, string owner)
    {
        var record = new RunRecord(run, store);
        ExecutionSummary before = run.Progress.Execution;
        await record.BeginEpochAsync(
            RunStatus.Running,
            run.Progress with
            {
                Owner = owner,
                Nodes = [new NodeShare(options.Name, Lps: 1, Components: 0, Load: 1, MemoryBytes: 0)],
                Execution = before with
                {
                    Protocol = Protocol.Sequential,
                    Epochs = before.Epochs + 1,
                    Recoveries = before.Recoveries + (run.Status == RunStatus.Queued ? 0 : 1),
                },
            }
        );
        return record;
    }

    private async Task DriveAsync(StoredRun run, RunRecord record, CancellationToken stop)
    {
        using var abandon = CancellationTokenSource.CreateLinkedTokenSource(stop);
        long began = Stopwatch.GetTimestamp();
        Task<RunOutcome> work = SimulateAsync(run, record.Progress.Execution.Recoveries, abandon.Token);
        try
        {
            await PublishWhileRunningAsync(work, record, began, stop);
            if (!work.IsCompletedSuccessfully && stop.IsCancellationRequested)
            {
                await RequeueAsync(run);
                return;
            }

            RunOutcome outcome = work.IsCompleted ? await work : RunOutcome.Of(record.Request);
            await StoreRetry.UntilDoneAsync(
                () => record.EndAsync(outcome, outcome.IsResumable(run.Spec.Extensible)),
                stop
            );
            log.RunEnded(run.Name, outcome.Status);
        }
        catch (Exception error) when (error is FencedException or StoreException or OperationCanceledException)
        {
            // It is another node's by now, or will be when its silence is noticed.
        }
        finally
        {
            await abandon.CancelAsync();
        }
    }

    /// <summary>Returns when the work is done, a user has asked for something, or the node is told to stop.</summary>
    private async Task PublishWhileRunningAsync(Task work, RunRecord record, long began, CancellationToken stop)
    {
        while (true)
        {
            Task first = await Task.WhenAny(work, Task.Delay(Period, CancellationToken.None));
            if (first == work || record.Request != RunRequest.None || stop.IsCancellationRequested)
            {
                return;
            }

            double seconds = Stopwatch.GetElapsedTime(began).TotalSeconds;
            ExecutionSummary execution = record.Progress.Execution with { Seconds = seconds };
            record.Publish(RunStatus.Running, record.Progress with { Execution = execution });
        }
    }

    private async Task RequeueAsync(StoredRun run)
    {
        StoredRun asTaken = run with { Epoch = run.Epoch + 1, Status = RunStatus.Running };
        RunTable runs = await store.RunsAsync();
        await runs.SeizeAsync(asTaken, run.Cluster, RunStatus.Queued, run.Spec);
    }

    private async Task<RunOutcome> SimulateAsync(StoredRun run, int losses, CancellationToken cancellation)
    {
        try
        {
            // A model that overflows the stack ends its process, and must not be tried on every node in turn.
            if (losses >= config.GetInt("warpline.run.max-broken-epochs"))
            {
                throw new ModelException($"The run was given up, after {losses} nodes were lost while they ran it.");
            }

            RunTable runs = await store.RunsAsync();
            Bundle bundle = await StoreRetry.UntilDoneAsync(() => runs.Blobs.BundleAsync(run), cancellation);
            return await SoloRun.StartAsync(
                () => ModelLoader.Plan(bundle),
                config.TuningOf(run.Spec.Execution.Tune),
                options.Lps,
                from: null,
                cancellation
            );
        }
        catch (ModelException error)
        {
            return new RunOutcome(RunStatus.Failed) { Error = error.Message };
        }
    }
}
