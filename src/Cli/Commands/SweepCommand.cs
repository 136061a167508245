using System.CommandLine;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Running;
using Warpline.Cli.Sweeps;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Commands;

internal static class SweepCommand
{
    private const int DefaultReplications = 10;

    private static readonly Option<string> Replications = Text(
        "--replications",
        "N",
        $"Runs at each point, with seeds that count up from --seed. Default: {DefaultReplications}."
    );
    private static readonly Option<string[]> Vary = Repeatable(
        "--vary",
        "KEY=A,B,C",
        "Values of a parameter to try. Repeatable: every combination is run."
    );
    private static readonly Option<string> Folder = Text(
        "--out",
        "DIR",
        "Write the estimates and every run's figures to a folder. A later sweep into it reuses these runs."
    );

    public static Command Create()
    {
        Command command = ModelOptions
            .Command("sweep", "Run replications and parameter grids, with 95% confidence intervals.")
            .With(Replications, Vary, Folder)
            .With(SweepExecution.Options);
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed)
    {
        var execution = new SweepExecution(parsed);
        int replications = parsed.ReadCount(Replications, Grid.MaxRuns) ?? DefaultReplications;
        var grid = new Grid(parsed.ReadTarget(), parsed.ReadPairs(Vary), replications);
        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(Folder));
        string path = parsed.GetValue(Folder) is { } kept
            ? Path.Combine(kept, "journal.jsonl")
            : $"warpline-sweep-{grid.Family}.jsonl";
        Journal journal = OpenJournal(path, isRequired: folder is not null);
        bool succeeded = false;
        try
        {
            int code = await SweepAsync(grid, journal, execution, folder);
            succeeded = code == ExitCode.Success;
            return code;
        }
        finally
        {
            journal.Dispose();

            // With no --out, the journal is kept only so that an unfinished sweep can go on.
            bool isUseless = journal.Count == 0 || (folder is null && succeeded);
            if (isUseless && journal.Path is not null)
            {
                File.Delete(journal.Path);
            }
        }
    }

    /// <summary>Falls back to a journal in memory, unless the file is required.</summary>
    private static Journal OpenJournal(string path, bool isRequired)
    {
        try
        {
            return Journal.Open(path);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (isRequired)
            {
                throw new ModelException(
                    $"{path} cannot be opened. If another sweep is using it, give this one its own --out. "
                        + $"{error.Message}"
                );
            }

            Terminal.Note(
                "warning: If this sweep is interrupted it must start again. Give it a folder with --out. "
                    + $"{error.Message}"
            );
            return new Journal(new MemoryStream());
        }
    }

    private static async Task<int> SweepAsync(Grid grid, Journal journal, SweepExecution execution, OutFolder? folder)
    {
        var sweep = new Sweep(grid, journal);
        int reused = sweep.Done;
        if (reused > 0)
        {
            Terminal.Note($"{reused:N0} of {sweep.Total:N0} runs are in {journal.Path} already.");
        }

        var clock = Stopwatch.StartNew();
        sweep.Progressed = () =>
        {
            double secondsLeft = clock.Elapsed.TotalSeconds * (sweep.Total - sweep.Done) / (sweep.Done - reused);
            ProgressBar.Show(sweep.Done, sweep.Total, secondsLeft);
        };
        sweep.Progressed();

        using var stop = new CancellationTokenSource();
        using var interruption = new Interruption(() => _ = stop.CancelAsync());
        FailedRun? failure = sweep.Done == sweep.Total ? null : await execution.RunAsync(sweep, stop.Token);
        ProgressBar.Hide();
        if (failure is not null)
        {
            return await PresentFailureAsync(failure);
        }

        if (sweep.Done < sweep.Total)
        {
            PrintInterruption(sweep, reused, journal.Path);
            return ExitCode.Interrupted;
        }

        var report = new SweepReport(grid, journal);
        JsonObject document = report.Document(reused);
        if (folder is not null)
        {
            await report.WriteAsync(folder, document);
        }

        if (Terminal.IsJson)
        {
            Terminal.Json(document);
        }
        else
        {
            report.Print();
        }

        return ExitCode.Success;
    }

    private static void PrintInterruption(Sweep sweep, int reused, string? journalPath)
    {
        if (Terminal.IsJson)
        {
            Terminal.Json(
                new JsonObject
                {
                    ["status"] = "paused",
                    ["execution"] = new JsonObject { ["runs"] = sweep.Done, ["reused"] = reused },
                }
            );
        }

        bool canGoOn = journalPath is not null && sweep.Done > 0;
        string advice = canGoOn ? $" They are kept in {journalPath}: give the same command to go on." : "";
        Terminal.Note($"Stopped after {sweep.Done:N0} of {sweep.Total:N0} runs.{advice}");
    }

    /// <summary>An estimate that left out the failed runs would be biased, so only the failure is shown.</summary>
    private static async Task<int> PresentFailureAsync(FailedRun failure)
    {
        (Replication run, JsonObject result) = failure;
        result["seed"] = run.Seed;
        result["varied"] = SweepReport.Varied(run.Point);
        var ending = new Ending(result, Files: [], Copy: (_, _) => Task.CompletedTask);
        int code = await ending.PresentAsync(folder: null, resume: "");
        IEnumerable<string> settings = run.Point.Varied.SelectMany(setting =>
            new[] { "--set", $"{setting.Key}={setting.Value}" }
        );
        string arguments = Shell.Quote([.. settings, "--seed", $"{run.Seed}"]);
        Terminal.Note(
            $"The sweep stopped at this run. To repeat it alone, give 'warpline run' the same options and: {arguments}"
        );
        return code;
    }
}
