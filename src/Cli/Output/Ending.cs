using System.Text.Json.Nodes;
using Warpline.Cli.Platform;

namespace Warpline.Cli.Output;

/// <summary>
/// How a run ended, wherever it ran: its result document, and its output files with a way to copy each.
/// </summary>
internal sealed record Ending(JsonObject Result, IReadOnlyList<string> Files, Func<string, Stream, Task> Copy)
{
    /// <summary>A command that repeats a failure in one thread, if there is one.</summary>
    public string? Reproduce { get; init; }

    /// <summary>Prints the result and writes its files. Returns the exit code.</summary>
    public async Task<int> PresentAsync(OutFolder? folder, string resume)
    {
        string status = (string)Result["status"]!;
        if (folder is not null && (Result["statistics"] is not null || Files.Count > 0))
        {
            await folder.WriteAsync(this);
        }

        Terminal.Remarks(Texts(Result["inputs"]), status == "finished" ? Texts(Result["warnings"]) : []);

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

    private static IEnumerable<string> Texts(JsonNode? array) => array?.AsArray().Select(text => $"{text}") ?? [];

    private static void PrintList(string heading, IEnumerable<string> lines)
    {
        foreach ((int place, string line) in lines.Index())
        {
            if (place == 0)
            {
                Terminal.Note(heading);
            }

            Terminal.Note($"  {line}");
        }
    }

    private int PresentError(JsonNode error)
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

        PrintList("Its state:", Texts(error["fields"]));
        PrintList("Its last events:", Texts(error["recentEvents"]));
        if (Reproduce is not null && error["component"] is not null)
        {
            PrintList("To repeat it in one thread:", [Reproduce]);
        }

        return error["component"] is null ? ExitCode.BadInput : ExitCode.ModelFailed;
    }
}
