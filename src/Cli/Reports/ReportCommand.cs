using System.CommandLine;
using System.Text.Json.Nodes;
using Warpline.Cli.Commands;
using Warpline.Cli.Output;
using Warpline.Cli.Targets;
using Warpline.Statistics;

namespace Warpline.Cli.Reports;

internal static class ReportCommand
{
    private static readonly Argument<string> Result = new("RESULT")
    {
        Description = "What 'run' or 'sweep' printed with --json, or the folder of their --out.",
    };
    private static readonly Option<string> Out = CommonOptions.Text(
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
        command.SetAction(parsed =>
        {
            string page = Write(parsed.GetRequiredValue(Result), parsed.GetValue(Out));
            if (Terminal.IsJson)
            {
                Terminal.Json(new JsonObject { ["status"] = "finished", ["report"] = page });
            }
            else
            {
                Terminal.Line($"Wrote {page}");
            }
        });
        return command;
    }

    /// <summary>Returns the page's path.</summary>
    public static string Write(string source, string? page)
    {
        string path = Directory.Exists(source) ? ResultIn(source) : source;
        ResultFile result = ResultFile.Read(new InputFile(path, Files.Read(path)));
        page ??= Path.ChangeExtension(path, ".html");
        if (page.Length == 0 || Directory.Exists(page) || Path.EndsInDirectorySeparator(page))
        {
            throw new ModelException($"--out takes the name of a file here, such as report.html; not '{page}'.");
        }

        if (Path.GetFullPath(page) == Path.GetFullPath(path))
        {
            throw new ModelException($"The report would replace {path}. Give --out another name.");
        }

        string html = result.Points is null
            ? RunPage.Render(result, SeriesBeside(path, result))
            : SweepPage.Render(result);
        try
        {
            Directory.CreateDirectory(Path.GetDirectoryName(Path.GetFullPath(page))!);
            File.WriteAllText(page, html);
            return page;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ModelException($"{page} cannot be written: {error.Message} Give --out another place.");
        }
    }

    private static string ResultIn(string folder) =>
        ((string[])["result.json", "sweep.json"])
            .Select(name => Path.Combine(folder, name))
            .Where(File.Exists)
            .ToArray() switch
        {
            [var only] => only,
            [] => throw new ModelException(
                $"{folder} has no result.json or sweep.json. Give the folder of a run's or a sweep's --out."
            ),
            _ => throw new ModelException($"{folder} has both result.json and sweep.json. Name one of them."),
        };

    /// <summary>A series that lies beside a result which took no samples is another run's.</summary>
    private static Curve[] SeriesBeside(string path, ResultFile result)
    {
        string series = Path.Combine(Path.GetDirectoryName(path) ?? "", Series.FileName);
        if (result.SampleEvery is null)
        {
            return [];
        }

        if (File.Exists(series))
        {
            return SeriesFile.Read(new InputFile(series, Files.Read(series)));
        }

        Terminal.Note(
            $"warning: There is no {series}, so the report has no time series. Report on the folder of the run's --out."
        );
        return [];
    }
}
