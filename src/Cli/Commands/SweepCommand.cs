using System.CommandLine;
using System.Diagnostics;
using System.Text.Json.Nodes;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Running;
using Warpline.Cli.Sweeps;
using Warpline.Cli.Targets;
using Warpline.Runs;
using static Warpline.Cli.Options.OptionFactory;

namespace Warpline.Cli.Commands;

internal static class SweepCommand
{
    private const int DefaultReplications = 10;
    private const int DefaultMaxReplications = 1000;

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

    private static readonly Option<string[]> Precisions = Repeatable(
        "--precision",
        "STATISTIC=WIDTH",
        "Add replications until this half-width is reached, such as desk.wait=5% or desk.wait=0.1. Repeatable."
    );
    private static readonly Option<string> MaxReplications = Text(
        "--max-replications",
        "N",
        $"Where --precision gives up. Default: {DefaultMaxReplications}."
    );
    private static readonly Option<string> From = Text(
        "--from",
        "RUN",
        "Begin every run from this stored run's last checkpoint. TARGET is then only for rebuilt code."
    );
    private static readonly Argument<string?> OptionalTarget = new(ModelOptions.Target.Name)
    {
        Description = ModelOptions.Target.Description,
        Arity = ArgumentArity.ZeroOrOne,
    };

    public static Command Create()
    {
        Command command = new Command("sweep", "Run replications and parameter grids, with 95% confidence intervals.")
        {
            OptionalTarget,
        }
            .With(ModelOptions.Simulated)
            .With(Replications, Vary, Precisions, MaxReplications, From, Folder)
            .With(SweepExecution.Options);
        command.SetAction((parsed, _) => RunAsync(parsed));
        return command;
    }

    private static async Task<int> RunAsync(ParseResult parsed)
    {
        var execution = new SweepExecution(parsed, isFork: parsed.GetValue(From) is not null);
        Precision[] precisions = [.. (parsed.GetValue(Precisions) ?? []).Select(Precision.Parse)];
        int most = parsed.ReadCount(MaxReplications, Grid.MaxRuns) ?? DefaultMaxReplications;
        int replications = parsed.ReadCount(Replications, Grid.MaxRuns) ?? DefaultReplications;
        Grid grid = await ReadGridAsync(
            parsed,
            execution,
            precisions.Length > 0 ? Math.Max(replications, Precision.LeastReplications) : replications
        );
        if (
            precisions
                .Select(one => one.Statistic)
                .FirstOrDefault(name => name is not null && !grid.Statistics.Contains(name)) is
            { } unknown
        )
        {
            throw new ModelException(
                $"--precision names {InputFile.Quote(unknown)}, which is no statistic. "
                    + $"{Names.Suggest(unknown, grid.Statistics)}"
            );
        }

        Terminal.Remarks(grid.Inputs, []);
        OutFolder? folder = OutFolder.Prepare(parsed.GetValue(Folder));
        string path = parsed.GetValue(Folder) is { } kept
            ? Path.Combine(kept, "journal.jsonl")
            : $"warpline-sweep-{grid.Family}.jsonl";
        Journal journal = OpenJournal(path, isRequired: folder is not null);
        bool succeeded = false;
        try
        {
            int code = await SweepAsync(
                grid,
                journal,
                execution,
                folder,
                precisions,
                Math.Min(most, grid.MostReplications)
            );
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

    private static async Task<Grid> ReadGridAsync(ParseResult parsed, SweepExecution execution, int replications)
    {
        string? target = parsed.GetValue(OptionalTarget);
        if (parsed.GetValue(From) is not { } from)
        {
            return new Grid(
                parsed.ReadTarget(
                    target
                        ?? throw new ModelException(
                            "'sweep' needs a TARGET, or --from RUN. See 'warpline sweep --help'."
                        )
                ),
                parsed.ReadPairs(Vary),
                replications
            );
        }

        if (parsed.GetValue(ModelOptions.Resolution) is not null || parsed.GetValue(ModelOptions.Approximate))
        {
            throw new ModelException(
                "A sweep --from keeps its run's --resolution and --approximate-time. Leave them out."
            );
        }

        RunSnapshot parent = await parsed.SnapshotAsync(from, double.PositiveInfinity, execution.NeedsCheckpoint);
        execution.Checkpoint = parent.Checkpoint;
        var fork = new Fork(from, parent, target is null ? null : Target.Find(target));
        return new Grid(parsed.ReadChanges(fork), parsed.ReadPairs(Vary), replications, fork);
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

    /// <summary>
    /// Makes the runs that the journal lacks. Returns null if it has made them all, and else an exit code.
    /// </summary>
    private static async Task<int?> MakeRunsAsync(Sweep sweep, Journal journal, SweepExecution execution)
    {
        int reused = sweep.Done;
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

        return null;
    }

    private static async Task<int> SweepAsync(
        Grid grid,
        Journal journal,
        SweepExecution execution,
        OutFolder? folder,
        Precision[] precisions,
        int mostReplications
    )
    {
        int made = 0;
        while (true)
        {
            var sweep = new Sweep(grid, journal);
            if (made == 0 && sweep.Done > 0)
            {
                Terminal.Note($"{sweep.Done:N0} of {sweep.Total:N0} runs are in {journal.Path} already.");
            }

            made += sweep.Total - sweep.Done;
            if (await MakeRunsAsync(sweep, journal, execution) is { } code)
            {
                return code;
            }

            var report = new SweepReport(grid, journal);
            double excess = precisions.Select(precision => precision.Excess(report.Estimates)).DefaultIfEmpty().Max();
            if (excess > 1 && grid.Replications < mostReplications)
            {
                grid.Replications = Precision.Next(grid.Replications, excess, mostReplications);
                continue;
            }

            if (excess > 1)
            {
                report.Warnings.Add(
                    $"The precision was not reached: an interval is {excess:G3} times too wide after "
                        + $"{grid.Replications} "
                        + "replications. Raise --max-replications, or make the runs longer."
                );
            }

            return await PresentAsync(report, folder, reused: sweep.Total - made);
        }
    }

    private static async Task<int> PresentAsync(SweepReport report, OutFolder? folder, int reused)
    {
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

        Terminal.Remarks([], report.Warnings);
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
