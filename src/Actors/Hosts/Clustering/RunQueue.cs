using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Messaging;
using Warpline.Nodes;
using Warpline.Plans;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>Drives a cluster's runs, one at a time and in the order of their submission.</summary>
internal sealed class RunQueue(
    ActorSystem system,
    Store store,
    ClusterTable table,
    string clusterName,
    PlanCache plans,
    ILogger log
)
{
    private readonly Cluster cluster = Cluster.Get(system);
    private readonly Config config = system.Settings.Config;

    /// <summary>Whether this coordinator is driving a run.</summary>
    public bool IsBusy { get; private set; }

    private string Owner => Membership.KeyOf(cluster.SelfUniqueAddress);

    /// <summary>Competes for the coordinator's lease, and works through the queue for as long as it holds it.</summary>
    public async Task ServeAsync(IActorRef coordinator, CancellationToken stop)
    {
        using var directory = new NodeDirectory(system, coordinator, Members);
        while (!stop.IsCancellationRequested)
        {
            if (await RenewAsync() == true)
            {
                using var leaseHeld = CancellationTokenSource.CreateLinkedTokenSource(stop);
                Task working = WorkAsync(directory, leaseHeld.Token);

                // While the store is away nobody else can take the lease, so the work goes on.
                do
                {
                    await DelayAsync(config.Duration("warpline.cluster.renew-every"), stop);
                } while (!stop.IsCancellationRequested && await RenewAsync() != false);
                await leaseHeld.CancelAsync();
                await working;
            }

            await DelayAsync(config.Duration("warpline.run.supervise-every"), stop);
        }

        await table.ReleaseAsync(table.CoordinatorLease, Owner).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async Task DelayAsync(TimeSpan time, CancellationToken stop) =>
        await Task.Delay(time, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    private IReadOnlyList<Peer> Members()
    {
        ClusterEvent.CurrentClusterState state = cluster.State;
        return
        [
            .. from member in state.Members
            where member.Status == MemberStatus.Up
            orderby member.UniqueAddress == cluster.SelfUniqueAddress descending
            select new Peer(
                Membership.KeyOf(member.UniqueAddress),
                system.Resolve($"{member.Address}/user/{NodeActor.Name}"),
                !state.Unreachable.Contains(member)
            ),
        ];
    }

    /// <summary>Whether this node holds the lease; null if the store did not say.</summary>
    private async Task<bool?> RenewAsync()
    {
        try
        {
            return await table.AcquireAsync(
                table.CoordinatorLease,
                Owner,
                config.Duration("warpline.cluster.lease-time")
            );
        }
        catch (StoreException)
        {
            return null;
        }
    }

    private async Task WorkAsync(NodeDirectory directory, CancellationToken cancellation)
    {
        while (!cancellation.IsCancellationRequested)
        {
            try
            {
                RunTable runs = await store.RunsAsync();
                if (await runs.NextAsync(clusterName) is { } run)
                {
                    await directory.RefreshAsync();
                    if (!directory.IsLeaving)
                    {
                        await DriveAsync(directory, run, cancellation);
                    }
                }
            }
            catch (Exception error) when (error is StoreException or FencedException or OperationCanceledException)
            {
                // The store says what is to be done next, as soon as it can be read.
            }
            catch (Exception error)
            {
                log.CoordinatorFault(error);
            }
            finally
            {
                IsBusy = false;
            }

            await DelayAsync(config.Duration("warpline.run.supervise-every"), cancellation);
        }
    }

    private async Task DriveAsync(NodeDirectory directory, StoredRun run, CancellationToken cancellation)
    {
        IsBusy = true;
        var record = new RunRecord(run, store)
        {
            Lease = (table.CoordinatorLease, Owner),
            Noted = entry => log.Timeline(run.Name, entry),
        };
        using IDisposable alive = record.KeepAlive();
        await ClaimAsync(record, run.Status);
        RunOutcome outcome = LossLimit.OutcomeOf(run.Spec.Model, record.Progress, config)
            ?? await RunAsync(directory, run, record, cancellation);
        if (outcome.Status == RunStatus.Running)
        {
            // The run is handed over to the next coordinator.
            await record.PublishAsync(RunStatus.Running, record.Progress with { Owner = null });
            return;
        }

        await StoreRetry.UntilDoneAsync(
            () => record.EndAsync(outcome, outcome.IsResumable(run.Spec.Extensible)),
            cancellation
        );
        log.RunEnded(run.Name, outcome.Status);
    }

    /// <summary>
    /// Records who has the run, before any of its code is loaded. If that code ends this process, the next coordinator
    /// can then count the loss.
    /// </summary>
    private Task ClaimAsync(RunRecord record, RunStatus status)
    {
        bool wasLost = record.Progress.Owner is { } last && last != Owner;
        RunProgress progress = wasLost ? LossLimit.WithLoss(record.Progress) : record.Progress;
        return record.PublishAsync(status, progress with { Owner = Owner });
    }

    private async Task<RunOutcome> RunAsync(
        NodeDirectory directory,
        StoredRun run,
        RunRecord record,
        CancellationToken cancellation
    )
    {
        try
        {
            ModelPlan plan = await plans.LoadAsync(run.Id);
            return await new RunDriver(system, directory, RunOrder.Of(plan, run.Spec), record).RunAsync(cancellation);
        }
        catch (ModelException error)
        {
            return new RunOutcome(RunStatus.Failed) { Error = error.Message };
        }
    }
}
