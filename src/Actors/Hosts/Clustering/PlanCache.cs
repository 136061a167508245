using Warpline.Bundles;
using Warpline.Plans;
using Warpline.Storage;

namespace Warpline.Clustering;

/// <summary>
/// Keeps the model of a node's current run from one epoch to the next. It keeps only one, so that an earlier run's code
/// can unload.
/// </summary>
/// <param name="store">The store.</param>
/// <param name="unloads">Whether the node will outlive the run.</param>
internal sealed class PlanCache(Store store, bool unloads = true)
{
    private readonly Lock gate = new();
    private (string Run, RunOptions Options, Task<ModelPlan> Plan)? cached;

    public void Clear()
    {
        lock (gate)
        {
            cached = unloads ? null : cached;
        }
    }

    public async Task<ModelPlan> LoadAsync(string id)
    {
        RunTable runs = await store.RunsAsync();
        StoredRun run = await runs.FindByIdAsync(id) ?? throw new FencedException();
        Task<ModelPlan> plan;
        lock (gate)
        {
            // A resume may have moved the end.
            if (cached is not { Plan.IsFaulted: false } hit || (hit.Run, hit.Options) != (id, run.Spec.Options))
            {
                cached = (
                    id,
                    run.Spec.Options,
                    Task.Run(async () => ModelLoader.Plan(await runs.Blobs.BundleAsync(run), unloads))
                );
            }

            plan = cached.Value.Plan;
        }

        return await plan;
    }
}
