using System.CommandLine;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Http;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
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
        HostPort? federates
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
        await using (
            LocalDashboard? dashboard = await LocalDashboard.StartAsync(
                parsed.ReadDashboard(),
                store,
                catalog,
                record.Name
            )
        )
        {
            // A dashboard shows only what is in the store, so the run is put there now.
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

                if (run.IsActive)
                {
                    (outcome, recorded) = await DriveAsync(host, order, record);
                }
                else
                {
                    // The dashboard cancelled the run, and the store says so already.
                    outcome = new RunOutcome(run.Status);
                }
            }
        }

        var ending = new Ending(
            ResultDocument.Of(record.Name, outcome, record.Progress),
            [.. record.Output.Files],
            record.Output.CopyAsync
        )
        {
            Reproduce = recorded
                ? Shell.ReplayCommand(record.Name, "--store", store.Address.ToString())
                : parsed.SequentialCommand(),
        };
        string resume = Shell.ResumeCommand([
            record.Name,
            "--store",
            store.Address.ToString(),
            .. FederateOptions.ResumeArguments(federates),
        ]);
        int code = await ending.PresentAsync(folder, resume);

        // A finished run that the user did not name will never be asked for again, and would only fill the store.
        if (recorded && !order.Extensible && outcome.Status == RunStatus.Finished)
        {
            await store.DeleteRunAsync(record.Id);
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
        Terminal.Remarks(order.Plan.RemarksOnInputs(warnings: false), order.Plan.RemarksOnInputs(warnings: true));
        record.Noted = Terminal.Event;
        record.Output.Log.Listener = Terminal.Log;
        record.Progressed += ProgressBar.Show;
        RunOutcome outcome = await host.RunAsync(order, record, CancellationToken.None);
        ProgressBar.Hide();

        // A run that was paused before its first checkpoint is put in the store, so that it can be resumed from the
        // start.
        if (outcome.Status == RunStatus.Paused)
        {
            await record.RunsAsync();
        }

        bool recorded = record.IsInStore && await TryEndAsync(record, outcome, order.Extensible);
        return (outcome, recorded);
    }

    /// <summary>
    /// Records the outcome. If the store is full or unreachable it only warns, so that the result is still shown.
    /// </summary>
    private static async Task<bool> TryEndAsync(RunRecord record, RunOutcome outcome, bool extensible)
    {
        try
        {
            await record.EndAsync(outcome, outcome.IsResumable(extensible));
            return true;
        }
        catch (StoreException error)
        {
            Terminal.Note($"warning: {error.Message} It does not record how this run ended.");
            return false;
        }
    }
}
