using System.Text.RegularExpressions;

namespace Warpline.Benchmarks;

/// <summary>One table: contenders that run in turn, several times, so that a noisy machine treats them alike.</summary>
internal sealed record Contest(string Title, IEnumerable<Contender?> Entries)
{
    /// <summary>A run this long averages the noise out by itself, so it is not repeated.</summary>
    private const double LongSeconds = 8;

    public void Run(int repeats, string? only, FileInfo? otherTool)
    {
        Contender[] all = [.. Entries.OfType<Contender>()];
        bool Chosen(Contender contender) => only is null || Regex.IsMatch($"{Title}: {contender.Name}", only);
        if (!all.Any(Chosen))
        {
            return;
        }

        Contender[] contenders =
        [
            .. all.Where(contender => contender.IsReference || Chosen(contender))
                .SelectMany(contender => Setup.WithOtherBuild(contender, otherTool)),
        ];
        List<Sample[]> rounds = [];
        while (rounds.Count < repeats)
        {
            rounds.Add([
                .. contenders.Select(
                    (contender, i) =>
                        rounds is [var first, ..] && first[i].Seconds > LongSeconds ? first[i] : contender.Run()
                ),
            ]);
        }

        Sample[] medians =
        [
            .. contenders.Select(
                (_, i) => rounds.Select(round => round[i]).OrderBy(sample => sample.Rate).ElementAt(repeats / 2)
            ),
        ];

        foreach (
            var alike in rounds
                .SelectMany(round => round.Zip(contenders))
                .Where(run => run.First.Fingerprint is not null)
                .GroupBy(run => run.Second.Workload)
        )
        {
            if (alike.DistinctBy(run => run.First.Fingerprint).Count() > 1)
            {
                throw new BenchmarkException(
                    $"{Title} has more than one answer: "
                        + $"{string.Join(", ", alike.Select(run => $"{run.Second.Name} gave {run.First.Fingerprint}").Distinct())}."
                );
            }
        }

        int[] references = [.. contenders.Index().Where(at => at.Item.IsReference).Select(at => at.Index)];
        Console.WriteLine($"\n### {Title}\n");
        Console.WriteLine(
            $"| Case | M events/s | "
                + $"{string.Concat(references.Select(i => $"× {contenders[i].Name} | "))}Peak MB | Rolled back | "
                + $"Anti-messages | Rounds |"
        );
        Console.WriteLine($"|{string.Concat(Enumerable.Repeat("---|", 6 + references.Length))}");
        foreach ((Contender contender, Sample median) in contenders.Zip(medians))
        {
            string ratios = string.Concat(references.Select(i => $"{median.Rate / medians[i].Rate:0.00} | "));
            string work = median.Execution is { } how
                ? $"{100 * (double)how["rolledBack"]! / (double)how["processed"]!:0.#}% | "
                    + $"{how["antiMessages"]} | {how["gvtRounds"]}"
                : " | | ";
            Console.WriteLine(
                $"| {contender.Name} | {median.Rate / 1e6:G3} | "
                    + $"{ratios}{(median.PeakBytes > 0 ? median.PeakBytes >> 20 : null)} | {work} |"
            );
        }
    }
}
