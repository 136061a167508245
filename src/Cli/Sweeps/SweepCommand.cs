using System.CommandLine;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Cli.Commands;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using static Warpline.Cli.Commands.CommonOptions;

namespace Warpline.Cli.Sweeps;

internal static class SweepCommand
{
    private const int DefaultReplications = 10;

    private static readonly Option<string> Replications = Text(
        "--replications",
        "N",
        $"Runs at each point, with seeds that count up from --seed. Default: {DefaultReplications}."
    );
    private static readonly Option<string[]> Vary = Pairs(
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
        var workplace = new SweepExecution(parsed);
        int replications = parsed.ReadCount(Replications, Grid.MaxRuns) ?? DefaultReplications;
        var grid = new Grid(parsed.ReadTarget(), parsed.ReadPairs(Vary), replications);
        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(Folder));
        string? path = parsed.GetValue(Folder) is { } kept
            ? Path.Combine(kept, "journal.jsonl")
            : $"warpline-sweep-{grid.Family}.jsonl";
        Journal journal = Open(ref path, needed: folder is not null);
        int code = ExitCode.Unusable;
        try
        {
            return code = await SweepAsync(grid, journal, workplace, folder, path);
        }
        finally
        {
            journal.Dispose();
            if (path is not null && (journal.Count == 0 || (folder is null && code == ExitCode.Success)))
            {
                File.Delete(path);
            }
        }
    }

    private static Journal Open(ref string? path, bool needed)
    {
        try
        {
            return Journal.Open(path!);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            if (needed)
            {
                throw new ModelException(
                    $"{path} cannot be opened. If another sweep is using it, give this one its own --out. "
                        + $"{error.Message}"
                );
            }

            Terminal.Note(
                $"warning: If this sweep is interrupted it must start again. Give it a folder with --out. "
                    + $"{error.Message}"
            );
            path = null;
            return new Journal(new MemoryStream());
        }
    }

    private static async Task<int> SweepAsync(
        Grid grid,
        Journal journal,
        SweepExecution workplace,
        OutFolder? folder,
        string? path
    )
    {
        var sweep = new Sweep(grid, journal);
        int reused = sweep.Done;
        if (reused > 0)
        {
            Terminal.Note($"{reused:N0} of {sweep.Total:N0} runs are in {path} already.");
        }

        var clock = Stopwatch.StartNew();
        sweep.Progressed = () =>
            ProgressBar.Show(
                sweep.Done,
                sweep.Total,
                clock.Elapsed.TotalSeconds * (sweep.Total - sweep.Done) / (sweep.Done - reused)
            );
        sweep.Progressed();

        using var stop = new CancellationTokenSource();
        using var interruption = new Interruption(() => _ = stop.CancelAsync());
        Setback? setback = sweep.Done == sweep.Total ? null : await workplace.RunAsync(sweep, stop.Token);
        ProgressBar.Hide();
        if (setback is not null)
        {
            return await ExplainAsync(setback);
        }

        if (sweep.Done < sweep.Total)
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

            Terminal.Note(
                $"Stopped after {sweep.Done:N0} of {sweep.Total:N0} "
                    + $"runs.{(path is null || sweep.Done == 0 ? "" : $" They are kept in {path}: give the same command to go on.")}"
            );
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

    /// <summary>An estimate without the runs that failed would be biased, so there is none.</summary>
    private static async Task<int> ExplainAsync(Setback setback)
    {
        (Replication run, JsonObject result) = setback;
        (result["seed"], result["varied"]) = (run.Seed, SweepReport.Varied(run.Point));
        int code = await new Ending(result, [], (_, _) => Task.CompletedTask).PresentAsync(null, "");
        string[] words =
        [
            .. run.Point.Varied.SelectMany(setting => (string[])["--set", $"{setting.Key}={setting.Value}"]),
            "--seed",
            $"{run.Seed}",
        ];
        Terminal.Note(
            $"The sweep stopped at this run. To repeat it alone, give 'warpline run' the same options and: "
                + $"{Ending.Quote(words)}"
        );
        return code;
    }
}
