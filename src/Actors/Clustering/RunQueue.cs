using Akka.Actor;
using Akka.Cluster;
using Akka.Configuration;
using Microsoft.Extensions.Logging;
using Warpline.Messaging;
using Warpline.Nodes;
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

    /// <summary>Whether a run is in this coordinator's hands.</summary>
    public bool IsBusy { get; private set; }

    private string Owner => Membership.KeyOf(cluster.SelfUniqueAddress);

    public async Task ServeAsync(CancellationToken stop)
    {
        using var roster = new Roster(system, Members);
        while (!stop.IsCancellationRequested)
        {
            if (await RenewAsync() == true)
            {
                using var term = CancellationTokenSource.CreateLinkedTokenSource(stop);
                Task working = WorkAsync(roster, term.Token);

                // While the store is away nobody else can take the lease, so the work goes on.
                do
                {
                    await Pause(config.Duration("warpline.cluster.renew-every"), stop);
                } while (!stop.IsCancellationRequested && await RenewAsync() != false);
                await term.CancelAsync();
                await working;
            }

            await Pause(config.Duration("warpline.run.supervise-every"), stop);
        }

        await table.ReleaseAsync(table.CoordinatorLease, Owner).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async Task Pause(TimeSpan time, CancellationToken stop) =>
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

    private async Task WorkAsync(Roster roster, CancellationToken term)
    {
        while (!term.IsCancellationRequested)
        {
            try
            {
                if (await (await store.RunsAsync()).NextAsync(clusterName) is { } run)
                {
                    await roster.RefreshAsync();
                    if (!roster.IsLeaving)
                    {
                        await DriveAsync(roster, run, term);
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

            await Pause(config.Duration("warpline.run.supervise-every"), term);
        }
    }

    private async Task DriveAsync(Roster roster, StoredRun run, CancellationToken term)
    {
        IsBusy = true;
        var record = new RunRecord(run, store)
        {
            Lease = (table.CoordinatorLease, Owner),
            Noted = entry => log.Timeline(run.Name, entry),
        };
        using IDisposable alive = record.KeepAlive();
        RunOutcome outcome;
        try
        {
            outcome = await new RunDriver(
                system,
                roster,
                RunOrder.Of(await plans.LoadAsync(run.Id), run.Spec),
                record
            ).RunAsync(term);
        }
        catch (ModelException error)
        {
            outcome = new RunOutcome(RunStatus.Failed) { Error = error.Message };
        }

        while (outcome.Status != RunStatus.Running)
        {
            try
            {
                await record.EndAsync(outcome, outcome.KeepsCheckpoints(run.Spec.Extensible));
                log.RunEnded(run.Name, outcome.Status);
                return;
            }
            catch (StoreException)
            {
                await Task.Delay(1000, term);
            }
        }
    }
}
