using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Reports;

namespace Warpline.Cli.Commands;

internal static class ReportCommand
{
    private static readonly Argument<string> Result = new("RESULT")
    {
        Description = "What 'run' or 'sweep' printed with --json, or the folder of their --out.",
    };
    private static readonly Option<string> Out = OptionFactory.Text(
        "--out",
        "FILE.html",
        "The page to write. Default: the result's own name, with .html."
    );

    public static Command Create()
    {
        var command = new Command("report", "Make one self-contained page of a run's or a sweep's result.")
        {
            Result,
            Out,
        };
        command.SetAction(Report);
        return command;
    }

    private static void Report(ParseResult parsed)
    {
        string page = ReportWriter.Write(parsed.GetRequiredValue(Result), parsed.GetValue(Out));
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["status"] = "finished", ["report"] = page });
        }
        else
        {
            Terminal.Line($"Wrote {page}");
        }
    }
}
