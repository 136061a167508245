using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

/// <summary>The commands that manage runs, in a store or on a cluster.</summary>
internal static class ManageCommands
{
    public static IEnumerable<Command> Create() =>
        [
            Command(new("runs", "List the runs."), async (runs, _) => RunReport.Print(await runs.ListAsync())),
            OnRun("status", "Show where a run stands.", async (runs, name) =>
                RunReport.Print(await runs.StatusAsync(name), await runs.EventsAsync(name, 0))
            ),
            OnRun("pause", "Checkpoint a run and stop it, until it is resumed.", (runs, name) =>
                StopAsync(runs, name, RunRequest.Pause)
            ),
            OnRun("cancel", "Stop a run for good, and drop its checkpoints.", (runs, name) =>
                StopAsync(runs, name, RunRequest.Cancel)
            ),
            Result(),
            OnRun("delete", "Remove a run that is not running, with all that is stored for it.", DeleteAsync),
        ];

    private static Command Command(Command command, Func<IRunService, ParseResult, Task> work) =>
        Coded(command, async (runs, parsed) =>
        {
            await work(runs, parsed);
            return ExitCode.Success;
        });

    private static Command Coded(Command command, Func<IRunService, ParseResult, Task<int>> work)
    {
        command
            .With(CommonOptions.Store, ClusterOptions.Cluster, ClusterOptions.Certs)
            .SetAction((parsed, _) => parsed.WithRunsAsync(runs => work(runs, parsed)));
        return command;
    }

    private static Command OnRun(string name, string description, Func<IRunService, string, Task> work) =>
        Command(new(name, description) { CommonOptions.Run }, (runs, parsed) =>
            work(runs, parsed.GetRequiredValue(CommonOptions.Run))
        );

    private static Command Result() =>
        Coded(
            new("result", "Print a run's result, and fetch its files.") { CommonOptions.Run, CommonOptions.Out },
            async (runs, parsed) =>
            {
                string name = parsed.GetRequiredValue(CommonOptions.Run);
                Ending ending = await Follower.EndingAsync(runs, name);
                return await ending.PresentAsync(
                    OutFolder.Prepare(parsed.GetValue(CommonOptions.Out)),
                    Ending.ResumeCommand([name, .. parsed.Whereabouts()])
                );
            }
        );

    /// <summary>Returns when the run has stopped, so that a script may resume or delete it next.</summary>
    private static async Task StopAsync(IRunService runs, string name, RunRequest request)
    {
        await runs.RequestAsync(name, request);
        RunView run;
        for (int polls = 1; (run = await runs.StatusAsync(name)).IsActive; polls++)
        {
            // Asking again settles it, once a lost coordinator has been silent for long enough.
            if (polls % 20 == 0)
            {
                await runs.RequestAsync(name, request);
            }

            if (polls == 50)
            {
                Terminal.Note("Waiting for the run's coordinator. The request stands if you press Ctrl-C.");
            }

            await Task.Delay(100);
        }

        RunReport.Print(run, []);
    }

    private static async Task DeleteAsync(IRunService runs, string name)
    {
        await runs.DeleteAsync(name);
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["run"] = name, ["status"] = "deleted" });
        }
        else
        {
            Terminal.Line($"Deleted {name}.");
        }
    }
}
