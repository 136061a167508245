using System.Text.Json.Nodes;

namespace Warpline.Cli.Sweeps;

/// <summary>A run that ended without a result, and the document that says why.</summary>
internal sealed record FailedRun(Replication Run, JsonObject Result);

/// <summary>Makes those runs of a grid that its journal lacks.</summary>
internal sealed class Sweep(Grid grid, Journal journal)
{
    private int done = grid.Runs.Count(journal.Has);

    public int Total => grid.Points.Length * grid.Replications;

    public int Done => done;

    /// <summary>Called as each run finishes, on any thread.</summary>
    public Action? Progressed { get; set; }

    /// <summary>Returns when all runs are done, when one has failed, or on <paramref name="stop"/>.</summary>
    public async Task<FailedRun?> RunAsync(IRunner runner, CancellationToken stop)
    {
        FailedRun? failure = null;
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var options = new ParallelOptions { MaxDegreeOfParallelism = runner.Jobs, CancellationToken = ending.Token };
        List<Replication> missing = [.. grid.Runs.Where(run => !journal.Has(run))];
        try
        {
            await Parallel.ForEachAsync(missing, options, RunOneAsync);
        }
        catch (OperationCanceledException) when (ending.IsCancellationRequested)
        {
            // Stopping early is no error. The caller reads Done to see how far the sweep came.
        }

        return failure;

        async ValueTask RunOneAsync(Replication run, CancellationToken cancellation)
        {
            JsonObject result = await runner.RunAsync(run, cancellation);
            if ((string?)result["status"] == "finished")
            {
                journal.Add(JournalEntry.Of(run.Key, result));
                Interlocked.Increment(ref done);
                Progressed?.Invoke();
            }
            else if (!cancellation.IsCancellationRequested)
            {
                // Only the first failure is kept.
                Interlocked.CompareExchange(ref failure, new FailedRun(run, result), null);
                await ending.CancelAsync();
            }
        }
    }
}
