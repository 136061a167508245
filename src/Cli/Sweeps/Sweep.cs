using System.Text.Json.Nodes;

namespace Warpline.Cli.Sweeps;

/// <summary>Somewhere that a sweep's runs can be made.</summary>
internal interface IRunner
{
    /// <summary>How many runs it takes at once.</summary>
    int Jobs { get; }

    /// <summary>Returns the run's result document.</summary>
    Task<JsonObject> RunAsync(Replication run, CancellationToken stop);
}

/// <summary>A run that ended without a result, and the document that says why.</summary>
internal sealed record Setback(Replication Run, JsonObject Result);

/// <summary>Makes those runs of a grid that its journal lacks.</summary>
internal sealed class Sweep(Grid grid, Journal journal)
{
    private int done = grid.Runs.Count(journal.Has);

    public int Total => grid.Points.Length * grid.Replications;

    public int Done => done;

    /// <summary>Called as each run finishes, on any thread.</summary>
    public Action? Progressed { get; set; }

    /// <summary>Returns when all runs are done, when one has failed, or on <paramref name="stop"/>.</summary>
    public async Task<Setback?> RunAsync(IRunner runner, CancellationToken stop)
    {
        Setback? setback = null;
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(stop);
        var options = new ParallelOptions { MaxDegreeOfParallelism = runner.Jobs, CancellationToken = ending.Token };
        try
        {
            await Parallel.ForEachAsync(
                grid.Runs.Where(run => !journal.Has(run)).ToList(),
                options,
                async (run, cancellation) =>
                {
                    JsonObject result = await runner.RunAsync(run, cancellation);
                    if ((string?)result["status"] == "finished")
                    {
                        journal.Add(Entry.Of(run.Key, result));
                        Interlocked.Increment(ref done);
                        Progressed?.Invoke();
                    }
                    else if (!cancellation.IsCancellationRequested)
                    {
                        Interlocked.CompareExchange(ref setback, new Setback(run, result), null);
                        await ending.CancelAsync();
                    }
                }
            );
        }
        catch (OperationCanceledException) when (ending.IsCancellationRequested)
        {
            // Done says how far it came.
        }

        return setback;
    }
}
