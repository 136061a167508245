namespace Warpline.Clustering;

/// <summary>
/// Frees what finished runs have left in a node. Only a full garbage collection unloads a run's code and gives its
/// memory back, and a node that is idle, or makes only small runs, never needs one.
/// </summary>
/// <param name="plans">The node's current model.</param>
/// <param name="isBusy">Whether the node is working on a run.</param>
internal sealed class IdleCleaner(PlanCache plans, Func<bool> isBusy)
{
    /// <summary>A node that is never idle collects after it has loaded this many models.</summary>
    private const int LoadsPerCollection = 32;

    /// <summary>Unloading takes one collection to find that the code is unused, and more to free it.</summary>
    private const int CollectionsToUnload = 3;

    /// <summary>Longer than the gap between two epochs, in which the model is still wanted.</summary>
    private const int IdlePeriodsBeforeCleaning = 5;

    private static readonly TimeSpan Period = TimeSpan.FromSeconds(1);

    private int loadsSeen;
    private int loadsAtCollection;
    private int idlePeriods;
    private bool isClean = true;

    public async Task RunAsync(CancellationToken stop)
    {
        while (!stop.IsCancellationRequested)
        {
            await Task.Delay(Period, stop).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            Look();
        }
    }

    private void Look()
    {
        // A short run may come and go between two looks.
        int loads = Bundles.ModelLoader.Loads;
        bool hasWorked = isBusy() || loads != loadsSeen;
        loadsSeen = loads;
        idlePeriods = hasWorked ? 0 : Math.Min(IdlePeriodsBeforeCleaning, idlePeriods + 1);
        isClean &= !hasWorked;
        if (!isClean && idlePeriods == IdlePeriodsBeforeCleaning)
        {
            Clean();
        }
        else if (loads - loadsAtCollection >= LoadsPerCollection)
        {
            loadsAtCollection = loads;
            GC.Collect();
        }
    }

    private void Clean()
    {
        plans.Clear();
        for (int i = 0; i < CollectionsToUnload; i++)
        {
            GC.Collect(GC.MaxGeneration, GCCollectionMode.Aggressive, blocking: true, compacting: true);
            GC.WaitForPendingFinalizers();
        }

        loadsAtCollection = loadsSeen;
        isClean = true;
    }
}
