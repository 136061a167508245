using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Commands;

/// <summary>The commands that manage runs, in a store or on a cluster.</summary>
internal static class ManageCommands
{
    private const int PollMilliseconds = 100;
    private const int PollsBetweenRequests = 20;
    private const int PollsBeforeNotice = 50;

    public static IEnumerable<Command> Create() =>
        [
            OnRuns(new Command("runs", "List the runs."), ListAsync),
            OnOneRun("status", "Show where a run stands.", StatusAsync),
            OnOneRun("pause", "Checkpoint a run and stop it, until it is resumed.", PauseAsync),
            OnOneRun("cancel", "Stop a run for good, and drop its checkpoints.", CancelAsync),
            OnRuns(
                new Command("result", "Print a run's result, and fetch its files.")
                {
                    CommonOptions.Run,
                    CommonOptions.Out,
                },
                ResultAsync
            ),
            OnOneRun("delete", "Remove a run that is not running, with all that is stored for it.", DeleteAsync),
        ];

    /// <summary>Gives a command the options that say where the runs are, and work that returns an exit code.</summary>
    private static Command OnRuns(Command command, Func<IRunService, ParseResult, Task<int>> work)
    {
        command.With(CommonOptions.Store, ClusterOptions.Cluster, ClusterOptions.Certs);
        command.SetAction((parsed, _) => parsed.WithRunsAsync(runs => work(runs, parsed)));
        return command;
    }

    /// <summary>A command that takes a run's name, and succeeds unless its work throws.</summary>
    private static Command OnOneRun(string name, string description, Func<IRunService, string, Task> work) =>
        OnRuns(new Command(name, description) { CommonOptions.Run }, async (runs, parsed) =>
        {
            await work(runs, parsed.GetRequiredValue(CommonOptions.Run));
            return ExitCode.Success;
        });

    private static async Task<int> ListAsync(IRunService runs, ParseResult parsed)
    {
        RunReport.Print(await runs.ListAsync());
        return ExitCode.Success;
    }

    private static async Task StatusAsync(IRunService runs, string name) =>
        RunReport.Print(await runs.StatusAsync(name), await runs.EventsAsync(name, after: 0));

    private static async Task<int> ResultAsync(IRunService runs, ParseResult parsed)
    {
        string name = parsed.GetRequiredValue(CommonOptions.Run);
        Ending ending = await Follower.EndingAsync(runs, name) with
        {
            Reproduce = Shell.ReplayCommand([name, .. parsed.LocationArguments()]),
        };
        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));
        return await ending.PresentAsync(folder, Shell.ResumeCommand([name, .. parsed.LocationArguments()]));
    }

    private static Task PauseAsync(IRunService runs, string name) => StopAsync(runs, name, RunRequest.Pause);

    private static Task CancelAsync(IRunService runs, string name) => StopAsync(runs, name, RunRequest.Cancel);

    /// <summary>Returns when the run has stopped, so that a script may resume or delete it next.</summary>
    private static async Task StopAsync(IRunService runs, string name, RunRequest request)
    {
        await runs.RequestAsync(name, request);
        RunView run = await runs.StatusAsync(name);
        for (int polls = 1; run.IsActive; polls++)
        {
            // If the coordinator is lost, a request stops the run by itself, but only once the coordinator has been
            // silent for long enough. So the request is repeated.
            if (polls % PollsBetweenRequests == 0)
            {
                await runs.RequestAsync(name, request);
            }

            if (polls == PollsBeforeNotice)
            {
                Terminal.Note("Waiting for the run's coordinator. The request stands if you press Ctrl-C.");
            }

            await Task.Delay(PollMilliseconds);
            run = await runs.StatusAsync(name);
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
