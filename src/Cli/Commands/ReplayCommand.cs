using System.CommandLine;
using System.Diagnostics;
using System.Text;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Storage;
using Warpline.Testing;

namespace Warpline.Cli.Commands;

internal static class ReplayCommand
{
    private const int AttachPollMilliseconds = 200;

    private static readonly Option<bool> Debug = new("--debug")
    {
        Description = "Wait for a debugger, and break just before the component's events at the time of the failure.",
    };

    public static Command Create()
    {
        var command = new Command(
            "replay",
            "Repeat a run's failure in one thread, from its last checkpoint. Nothing is stored."
        )
        {
            CommonOptions.Run,
        };
        command.With(
            Debug,
            ModelOptions.Log,
            ModelOptions.LogOnly,
            CommonOptions.Store,
            ClusterOptions.Cluster,
            ClusterOptions.Certs
        );
        command.SetAction((parsed, _) => parsed.WithRunsAsync(runs => RunAsync(parsed, runs)));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed, IRunService runs)
    {
        string name = parsed.GetRequiredValue(CommonOptions.Run);
        JsonNode? error = (await runs.EndingAsync(name)).Result["error"];
        if (error?["time"] is null || error["fields"] is null)
        {
            throw new ModelException(
                $"No event of the run '{name}' has failed. To look into it, use 'warpline inspect'."
            );
        }

        double time = error["time"]!.Number();
        string? component = error["port"]?.ToString() is "the engine" or "the event queue"
            ? null
            : error["component"]!.ToString();
        RunSnapshot snapshot = await runs.SnapshotAsync(name, time, withParts: true);
        Terminal.Note($"Replaying from time {snapshot.Manifest?.Time ?? 0:G6}.");
        if (parsed.GetValue(Debug))
        {
            await AwaitDebuggerAsync();
        }

        var outcome = new RunOutcome(RunStatus.Failed);
        try
        {
            RunTo(StoredStepper.Of(name, snapshot, parsed.WithLog, component), time, component, parsed.GetValue(Debug));
            string advice = "It depends on something besides the model's state and seed; try 'warpline check'.";
            throw new SimulationException(
                new Failure(
                    component ?? name,
                    time,
                    $"{error["port"]}",
                    $"The failure did not happen again. {advice}",
                    ""
                )
            );
        }
        catch (SimulationException failed)
        {
            outcome = outcome with { Failure = failed.Failure };
        }

        JsonObject result = ResultDocument.Of(name, outcome, new RunProgress { Gvt = time });
        return await new Ending(result, Files: [], Copy: (_, _) => Task.CompletedTask).PresentAsync(
            folder: null,
            resume: ""
        );
    }

    private static async Task AwaitDebuggerAsync()
    {
        Terminal.Note($"Attach a debugger to process {Environment.ProcessId}.");
        while (!Debugger.IsAttached)
        {
            await Task.Delay(AttachPollMilliseconds);
        }
    }

    private static void RunTo(Stepper stepper, double time, string? component, bool breaks)
    {
        try
        {
            stepper.RunUntil(time);
            while (stepper.Next is { } next && next.Time <= time)
            {
                if (breaks && next.Component == component)
                {
                    Debugger.Break();
                }

                stepper.Step();
            }

            if (stepper.Next is null)
            {
                stepper.End();
            }
        }
        finally
        {
            string log = stepper.Outputs.GetValueOrDefault(LogFilter.FileName, "");
            new LogFollower().Print(new LogTail(log, Encoding.UTF8.GetByteCount(log)));
        }
    }
}
