using System.Text.Json;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>Prints where runs stand, as text or as the API's JSON.</summary>
internal static class RunReport
{
    private const int RecentEvents = 10;

    public static void Print(IReadOnlyList<RunView> runs)
    {
        if (Terminal.IsJson)
        {
            PrintJson(RunsDocument.Of(runs));
        }
        else if (runs.Count == 0)
        {
            Terminal.Line("There are no runs.");
        }
        else
        {
            Terminal.Table(
                ["Run", "Model", "Status", "Time", "Checkpoint"],
                runs.Select(run =>
                    (string[])[run.Run, run.Model, RunTable.Word(run.Status), Time(run), $"{run.CheckpointGvt:G6}"]
                )
            );
        }
    }

    public static void Print(RunView run, IReadOnlyList<RunEvent> timeline)
    {
        if (Terminal.IsJson)
        {
            PrintJson(RunDocument.Of(run));
            return;
        }

        string checkpoint = run.CheckpointGvt is { } time
            ? $"its last checkpoint is at {time:G6}"
            : "it has no checkpoint";
        Terminal.Line(
            $"{run.Run} ({run.Model}) is {RunTable.Word(run.Status)} at time {Time(run)}, in epoch "
                + $"{run.Epoch}; {checkpoint}."
        );
        Terminal.Table(
            ["Node", "LPs", "Components", "Load", "Memory"],
            run.Progress.Nodes.Select(node =>
                (string[])
                    [
                        node.Name,
                        $"{node.Lps}",
                        $"{node.Components:N0}",
                        $"{100 * node.Load:F0}%",
                        $"{node.MemoryBytes >> 20:N0} MB",
                    ]
            ),
            numbers: true
        );
        Terminal.Table(
            ["Federate", "Status", "Time"],
            run.Progress.Federates.Select(federate =>
                (string[])[federate.Name, RunTable.Word(federate.Status), $"{federate.Time:G6}"]
            )
        );
        Terminal.Table(
            ["When (UTC)", "What"],
            timeline.TakeLast(RecentEvents).Select(entry => (string[])[$"{entry.At:yyyy-MM-dd HH:mm:ss}", entry.Text])
        );
    }

    private static string Time(RunView run) =>
        double.IsFinite(run.Progress.Until)
            ? $"{run.Progress.Gvt:G6} of {run.Progress.Until:G6}"
            : $"{run.Progress.Gvt:G6}";

    private static void PrintJson<T>(T document) =>
        Terminal.Json(JsonSerializer.SerializeToNode(document, Json.Options)!);
}
