using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Cluster;
using Akka.Coordination;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>Hands the store to what Akka builds by reflection.</summary>
internal sealed class StoreSetup(ClusterTable table) : Setup
{
    public ClusterTable Table => table;
}

/// <summary>
/// The split-brain resolver's lease. A side that cannot reach the store does not get it. Its holder renews it until the
/// resolver releases it, which is long after the other side must have tried.
/// </summary>
internal sealed class StoreLease(LeaseSettings settings, ExtendedActorSystem system) : Lease(settings)
{
    private readonly ClusterTable table = system.Settings.Setup.Get<StoreSetup>().Value.Table;
    private long heldUntil;
    private Task renewing = Task.CompletedTask;

    private string Owner => Membership.KeyOf(Cluster.Get(system).SelfUniqueAddress);

    public override async Task<bool> Acquire()
    {
        await TakeOverFromOwnSideAsync()
            .WaitAsync(Settings.TimeoutSettings.OperationTimeout)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        bool isHeld = await TryAcquireAsync();
        if (isHeld && renewing.IsCompleted)
        {
            renewing = RenewAsync();
        }

        return isHeld;
    }

    public override Task<bool> Acquire(Action<Exception> leaseLostCallback) => Acquire();

    public override async Task<bool> Release()
    {
        Volatile.Write(ref heldUntil, 0);
        try
        {
            await table.ReleaseAsync(table.ResolverLease, Owner);
            return true;
        }
        catch (StoreException)
        {
            // The resolver asks again.
            return false;
        }
    }

    public override bool CheckLease() => Environment.TickCount64 < Volatile.Read(ref heldUntil);

    /// <summary>
    /// An earlier leader of this side may still hold the lease, from the last decision. If this node failed to get it
    /// for that reason, the side that is healthy would down itself.
    /// </summary>
    private async Task TakeOverFromOwnSideAsync()
    {
        ClusterEvent.CurrentClusterState state = Cluster.Get(system).State;
        string? holder = await table.HolderAsync(table.ResolverLease);
        if (
            holder != Owner
            && state.Members.Except(state.Unreachable).Any(member => Membership.KeyOf(member.UniqueAddress) == holder)
        )
        {
            await table.ReleaseAsync(table.ResolverLease, holder!);
        }
    }

    private async Task<bool> TryAcquireAsync()
    {
        TimeSpan time = Settings.TimeoutSettings.HeartbeatTimeout;
        long asked = Environment.TickCount64;
        try
        {
            bool isHeld = await table
                .AcquireAsync(table.ResolverLease, Owner, time)
                .WaitAsync(Settings.TimeoutSettings.OperationTimeout);
            Volatile.Write(ref heldUntil, isHeld ? asked + (long)time.TotalMilliseconds : 0);
            return isHeld;
        }
        catch (Exception error) when (error is StoreException or TimeoutException)
        {
            return false;
        }
    }

    private async Task RenewAsync()
    {
        while (true)
        {
            await Task.Delay(Settings.TimeoutSettings.HeartbeatInterval);
            if (!CheckLease() || Cluster.Get(system).IsTerminated)
            {
                return;
            }

            await TryAcquireAsync();
        }
    }
}
