using Akka.Actor;
using Akka.Actor.Setup;
using Akka.Coordination;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>Hands the store to what Akka builds by reflection.</summary>
internal sealed class StoreSetup(ClusterTable table) : Setup
{
    public ClusterTable Table => table;
}

/// <summary>The split-brain resolver's lease. A side that cannot reach the store does not get it.</summary>
internal sealed class StoreLease(LeaseSettings settings, ExtendedActorSystem system) : Lease(settings)
{
    private readonly ClusterTable table = system.Settings.Setup.Get<StoreSetup>().Value.Table;
    private long heldUntil;

    public override async Task<bool> Acquire()
    {
        TimeSpan time = Settings.TimeoutSettings.HeartbeatTimeout;
        long asked = Environment.TickCount64;
        try
        {
            Task<bool> acquiring = table.AcquireAsync(table.ResolverLease, Settings.OwnerName, time);
            if (await acquiring.WaitAsync(Settings.TimeoutSettings.OperationTimeout))
            {
                heldUntil = asked + (long)time.TotalMilliseconds;
            }
        }
        catch (Exception error) when (error is StoreException or TimeoutException)
        {
            return false;
        }

        return CheckLease();
    }

    public override Task<bool> Acquire(Action<Exception> leaseLostCallback) => Acquire();

    // The store is not told, since the lease expires there at about the time that the resolver releases it.
    public override Task<bool> Release()
    {
        heldUntil = 0;
        return Task.FromResult(true);
    }

    public override bool CheckLease() => Environment.TickCount64 < heldUntil;
}
