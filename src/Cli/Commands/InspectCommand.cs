using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Running;
using Warpline.Runs;
using Warpline.Testing;

namespace Warpline.Cli.Commands;

internal static class InspectCommand
{
    /// <summary>Text shows so many processes and events. JSON has all.</summary>
    private const int MostLines = 20;

    private static readonly Argument<string> Component = new("COMPONENT")
    {
        Description = "The component's name, such as 'server[3]'.",
    };
    private static readonly Option<string> At = OptionFactory.Text(
        "--at",
        "T",
        "Show it after the events before this time. Default: where the run stands."
    );

    public static Command Create()
    {
        var command = new Command(
            "inspect",
            "Show a component's fields, processes and events at any time of a stored run."
        )
        {
            CommonOptions.Run,
            Component,
        };
        command.With(At, CommonOptions.Store, ClusterOptions.Cluster, ClusterOptions.Certs);
        command.SetAction((parsed, _) => parsed.WithRunsAsync(runs => RunAsync(parsed, runs)));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed, IRunService runs)
    {
        string name = parsed.GetRequiredValue(CommonOptions.Run);
        string component = parsed.GetRequiredValue(Component);
        double time = parsed.Read<double>(At) ?? (await runs.StatusAsync(name)).Progress.Gvt;
        if (!(time >= 0))
        {
            throw new ModelException($"--at must be at least 0, not {time}.");
        }

        RunSnapshot snapshot = await runs.SnapshotAsync(name, time, withParts: true);
        Stepper stepper = StoredStepper.Of(name, snapshot, options => options, component);
        try
        {
            stepper.RunUntil(time);
        }
        catch (SimulationException failed)
        {
            Terminal.Note($"warning: {failed.Message} This is the state that it left.");
        }

        ComponentView view = stepper[component];
        string[] recent = stepper
            .Engine.Context.Recent!.Describe(stepper.Engine.Plan)
            .Split('\n', StringSplitOptions.RemoveEmptyEntries);
        string[] pending = [.. stepper.Pending(component).Select(e => e.ToString())];
        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["run"] = name,
                    ["component"] = view.Name,
                    ["time"] = stepper.Now,
                    ["fields"] = ResultDocument.Object(view.Fields, text => text),
                    ["processes"] = ResultDocument.Texts(view.Processes),
                    ["recentEvents"] = ResultDocument.Texts(recent),
                    ["pendingEvents"] = ResultDocument.Texts(pending),
                }
            );
            return ExitCode.Success;
        }

        Terminal.Line($"{view.Name} at time {stepper.Now}");
        Print("Fields", [.. view.Fields.Select(field => $"{field.Key} = {field.Value}")], int.MaxValue);
        Print("Processes", view.Processes, MostLines);
        Print("Last events", recent, MostLines);
        Print("Pending events", pending, MostLines);
        return ExitCode.Success;
    }

    private static void Print(string heading, IReadOnlyList<string> lines, int most)
    {
        if (lines.Count == 0)
        {
            return;
        }

        Terminal.Line($"{heading}:");
        foreach (string line in lines.Take(most))
        {
            Terminal.Line($"  {line}");
        }

        if (lines.Count > most)
        {
            Terminal.Line($"  and {lines.Count - most:N0} more, which --json shows");
        }
    }
}
