using System.Diagnostics;
using System.Globalization;
using Warpline.Checkpoints;
using Warpline.Events;
using Warpline.Plans;
using Warpline.Testing;
using Warpline.Types;

namespace Warpline.GeneratedState;

/// <summary>
/// Holds generated component and payload types to a plain C# run. Its arguments are the first seed and the number of
/// seeds. This process runs the first half of each case under Time Warp, and a second one goes on from its checkpoint.
/// </summary>
internal static class Program
{
    private const string Resume = "resume";

    private static readonly StateSaving[] Savings =
    [
        StateSaving.Auto,
        StateSaving.Auto,
        StateSaving.Incremental,
        StateSaving.Periodic,
        StateSaving.Copy,
    ];

    private static readonly FaultInjection Faults = new()
    {
        Reorder = 0.2,
        Scatter = true,
        Checkpoint = 0.005,
        Crash = 0.002,
        MaxCrashes = 1,
        MaxTurn = 8,
    };

    private static int Main(string[] args)
    {
        int first = int.Parse(args[0], CultureInfo.InvariantCulture);
        int count = int.Parse(args[1], CultureInfo.InvariantCulture);
        IEnumerable<int> seeds = Enumerable.Range(first, count);
        if (args is [_, _, Resume, string given])
        {
            return Failures(seeds, seed => RunSecondHalf(seed, given)) == 0 ? 0 : 1;
        }

        string folder = Directory.CreateTempSubdirectory("warpline-").FullName;
        try
        {
            long undone = 0;
            int failures = Failures(seeds, seed => undone += RunFirstHalf(seed, folder));
            using var second = Process.Start(Environment.ProcessPath!, [args[0], args[1], Resume, folder]);
            second.WaitForExit();
            Console.WriteLine($"{count} seeds, {undone} events rolled back");
            return failures == 0 ? second.ExitCode : 1;
        }
        finally
        {
            Directory.Delete(folder, recursive: true);
        }
    }

    private static int Failures(IEnumerable<int> seeds, Action<int> run)
    {
        int failures = 0;
        foreach (int seed in seeds)
        {
            try
            {
                run(seed);
            }
            catch (Exception error)
            {
                failures++;
                Console.Error.WriteLine(
                    $"Seed {seed}, {TypeCatalog.Spell(Case.Generate(seed).GetType())}: "
                        + $"{error}\n{(error as SimulationException)?.Failure.Stack}"
                );
            }
        }

        return failures;
    }

    /// <summary>Leaves a checkpoint in a folder, and returns how many events were rolled back.</summary>
    private static long RunFirstHalf(int seed, string folder)
    {
        var generated = Case.Generate(seed);
        var plan = new ModelPlan(generated, new RunOptions { Until = Schedule.Checkpoint });
        var tuning = new Tuning
        {
            State = new Dictionary<string, StateSaving> { [Tuning.Everyone] = Savings[seed % Savings.Length] },
            Window = Schedule.End,
        };
        var scheduler = new SeededScheduler(plan, tuning, Faults, (ulong)seed);
        RunResult result = scheduler.Run(_ => (Protocol.TimeWarp, Schedule.Actors));
        IEnumerable<CheckpointPart> parts = scheduler.Processes.SelectMany(process =>
            CheckpointPart.Capture(process.Engine)
        );
        File.WriteAllBytes(FileOf(seed, folder), [.. parts.SelectMany(part => part.Bytes)]);
        Compare(
            generated,
            time => time < Schedule.Checkpoint,
            result.Outputs["seen.csv"].Split('\n')[1..^1],
            "under Time Warp"
        );
        return scheduler.Counters.RolledBack;
    }

    private static void RunSecondHalf(int seed, string folder)
    {
        var generated = Case.Generate(seed);
        var stepper = new LpStepper(new ModelPlan(generated, new RunOptions { Until = Schedule.End }));
        new CheckpointReader(stepper.Engine).Restore(File.ReadAllBytes(FileOf(seed, folder)));
        List<string> rows = [];
        while (stepper.Step())
        {
            rows.AddRange(Statistics.RowBlock.TextOf(stepper.Engine.Rows.Take(Stamp.Never)).Split('\n')[..^1]);
        }

        Compare(generated, time => time >= Schedule.Checkpoint, rows, "after the checkpoint");
    }

    private static string FileOf(int seed, string folder) => Path.Combine(folder, $"{seed}");

    private static void Compare(
        Case generated,
        Func<double, bool> isIncluded,
        IReadOnlyList<string> actual,
        string where
    )
    {
        string[] expected = [.. generated.RunPlainly().Where(row => isIncluded(row.Time)).Select(row => row.Row)];
        if (expected.Length > 0 && expected.SequenceEqual(actual))
        {
            return;
        }

        int same = expected.Zip(actual).TakeWhile(pair => pair.First == pair.Second).Count();
        throw new InvalidOperationException(
            $"Row {same} {where} is '{actual.ElementAtOrDefault(same)}', and "
                + $"'{expected.ElementAtOrDefault(same)}' in the plain run."
        );
    }
}
