using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Statistics;

namespace Warpline.Cli.Reports;

/// <summary>Finds a saved result, and writes its page.</summary>
internal static class ReportWriter
{
    private static readonly string[] ResultNames = ["result.json", "sweep.json"];

    /// <summary>Takes a result's file or folder, and returns the page's path.</summary>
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

    private static string ResultIn(string folder)
    {
        string[] found = [.. ResultNames.Select(name => Path.Combine(folder, name)).Where(File.Exists)];
        return found switch
        {
            [var only] => only,
            [] => throw new ModelException(
                $"{folder} has no result.json or sweep.json. Give the folder of a run's or a sweep's --out."
            ),
            _ => throw new ModelException($"{folder} has both result.json and sweep.json. Name one of them."),
        };
    }

    private static Curve[] SeriesBeside(string path, ResultFile result)
    {
        // If the run took no samples, any series in its folder was left there by another run.
        if (result.SampleEvery is null)
        {
            return [];
        }

        string series = Path.Combine(Path.GetDirectoryName(path) ?? "", Series.FileName);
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
