using System.Text.Json.Nodes;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Output;

/// <summary>
/// How a run ended, wherever it ran: its result document, and its output files with a way to copy each.
/// </summary>
internal sealed record Ending(JsonObject Result, IReadOnlyList<string> Files, Func<string, Stream, Task> Copy)
{
    /// <summary>Prints the result and writes its files. Returns the exit code.</summary>
    public async Task<int> PresentAsync(OutFolder? folder, string resume)
    {
        string status = (string)Result["status"]!;
        if (folder is not null && status == "finished")
        {
            await folder.WriteAsync(this);
        }

        if (Terminal.IsJson)
        {
            Terminal.Json(Result);
        }

        switch (status)
        {
            case "finished":
                if (!Terminal.IsJson)
                {
                    ResultTable.Print(Result);
                }

                return ExitCode.Success;
            case "paused":
                Terminal.Note($"Paused at time {(double?)Result["gvt"]:G6}. To go on:");
                Terminal.Note($"  {resume}");
                return ExitCode.Interrupted;
            case "cancelled":
                Terminal.Note($"The run {Result["run"]} was cancelled.");
                return ExitCode.Interrupted;
            default:
                return PresentError(Result["error"]!);
        }
    }

    private static int PresentError(JsonNode error)
    {
        Terminal.Error(
            error["component"] is null
                ? $"{error["message"]}"
                : $"{error["component"]} failed at time {error["time"]} in {error["port"]}: {error["message"]}"
        );
        foreach (string frame in $"{error["stack"]}".Split('\n', StringSplitOptions.RemoveEmptyEntries))
        {
            Terminal.Note($"  {frame}");
        }

        return error["component"] is null ? ExitCode.BadInput : ExitCode.ModelFailed;
    }
}
