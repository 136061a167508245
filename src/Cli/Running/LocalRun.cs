using System.CommandLine;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>Drives a run in this process, and reports how it ended.</summary>
internal static class LocalRun
{
    public static async Task<int> RunAsync(
        ParseResult parsed,
        EmbeddedHost host,
        RunOrder order,
        RunRecord record,
        Store store,
        OutFolder? folder,
        Node.Endpoint? federates
    )
    {
        bool interrupted = false;
        using var interruption = new Interruption(() =>
        {
            Terminal.Note("Taking a checkpoint. Press Ctrl-C again to stop without one.");
            interrupted = true;
            record.Request = RunRequest.Pause;
        });
        RunOutcome outcome;
        bool recorded;
        var catalog = new RunCatalog(store, cluster: "");
        await using (await FederateServer.StartAsync(federates, store, record.Name))
        await using (LocalDashboard? dashboard = await LocalDashboard.StartAsync(parsed, store, catalog, record.Name))
        {
            // A dashboard shows what is in the store.
            if (dashboard is not null)
            {
                await record.RunsAsync();
            }

            (outcome, recorded) = await DriveAsync(host, order, record);
            while (
                outcome.Status == RunStatus.Paused
                && recorded
                && dashboard is not null
                && await dashboard.HoldAsync(() => interrupted)
            )
            {
                StoredRun run = await catalog.FindAsync(record.Name);
                record = new RunRecord(run, store);
                if (interrupted)
                {
                    record.Request = RunRequest.Pause;
                }

                (outcome, recorded) = run.IsActive
                    ? await DriveAsync(host, order, record)
                    : (new RunOutcome(run.Status), true);
            }
        }

        var ending = new Ending(
            ResultDocument.Of(record.Name, outcome, record.Progress),
            [.. record.Output.Files],
            record.Output.CopyAsync
        );
        int code = await ending.PresentAsync(
            folder,
            Ending.ResumeCommand([record.Name, "--store", store.Address.ToString(), .. FederateServer.Again(federates)])
        );

        // Nobody knows the name of a run that was given none, so once it is delivered it would only fill the store.
        if (recorded && !order.Extensible && outcome.Status == RunStatus.Finished)
        {
            await (await store.RunsAsync()).DeleteAsync(record.Id);
        }

        return code;
    }

    /// <summary>Returns how the run ended, and whether the store says so.</summary>
    private static async Task<(RunOutcome Outcome, bool Recorded)> DriveAsync(
        EmbeddedHost host,
        RunOrder order,
        RunRecord record
    )
    {
        using IDisposable alive = record.KeepAlive();
        record.Noted = Terminal.Event;
        record.Progressed = ProgressBar.Show;
        RunOutcome outcome = await host.RunAsync(order, record, CancellationToken.None);
        ProgressBar.Hide();

        // A run that was stopped before its first checkpoint can still be resumed, from the start.
        if (outcome.Status == RunStatus.Paused)
        {
            await record.RunsAsync();
        }

        return (outcome, record.IsInStore && await TryEndAsync(record, outcome, order.Extensible));
    }

    /// <summary>A store that is full or away must not cost the user a result that is in hand.</summary>
    private static async Task<bool> TryEndAsync(RunRecord record, RunOutcome outcome, bool extensible)
    {
        try
        {
            await record.EndAsync(outcome, outcome.KeepsCheckpoints(extensible));
            return true;
        }
        catch (StoreException error)
        {
            Terminal.Note($"warning: {error.Message} It does not record how this run ended.");
            return false;
        }
    }
}
