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
            rounds.Add(RunRound(contenders, rounds.FirstOrDefault()));
        }

        CheckFingerprints(contenders, rounds);
        Sample[] medians = [.. contenders.Select((_, i) => Median([.. rounds.Select(round => round[i])]))];
        Print(contenders, medians);
    }

    private static Sample[] RunRound(Contender[] contenders, Sample[]? firstRound)
    {
        var samples = new Sample[contenders.Length];
        for (int i = 0; i < contenders.Length; i++)
        {
            samples[i] = firstRound?[i].Seconds > LongSeconds ? firstRound[i] : contenders[i].Run();
        }

        return samples;
    }

    private static Sample Median(Sample[] samples) =>
        samples.OrderBy(sample => sample.Rate).ElementAt(samples.Length / 2);

    private void CheckFingerprints(Contender[] contenders, List<Sample[]> rounds)
    {
        var runs = rounds
            .SelectMany(round =>
                contenders.Zip(round, (contender, sample) => (contender.Name, contender.Workload, sample.Fingerprint))
            )
            .Where(run => run.Fingerprint is not null);
        foreach (var alike in runs.GroupBy(run => run.Workload))
        {
            if (alike.DistinctBy(run => run.Fingerprint).Count() > 1)
            {
                IEnumerable<string> answers = alike.Select(run => $"{run.Name} gave {run.Fingerprint}").Distinct();
                throw new BenchmarkException($"{Title} has more than one answer: {string.Join(", ", answers)}.");
            }
        }
    }

    private void Print(Contender[] contenders, Sample[] medians)
    {
        int[] references = [.. contenders.Index().Where(at => at.Item.IsReference).Select(at => at.Index)];
        Console.WriteLine($"\n### {Title}\n");
        string ratioHeadings = string.Concat(references.Select(i => $"× {contenders[i].Name} | "));
        Console.WriteLine(
            $"| Case | M events/s | {ratioHeadings}Peak MB | Rolled back | Anti-messages | Rounds | Ran as |"
        );
        Console.WriteLine($"|{string.Concat(Enumerable.Repeat("---|", 7 + references.Length))}");
        foreach ((Contender contender, Sample median) in contenders.Zip(medians))
        {
            string ratios = string.Concat(references.Select(i => $"{median.Rate / medians[i].Rate:0.00} | "));
            string work = median.Execution is { } how
                ? $"{100 * (double)how["rolledBack"]! / (double)how["processed"]!:0.#}% | "
                    + $"{how["antiMessages"]} | {how["gvtRounds"]} | {how["protocol"]}"
                : " | | | ";
            long? megabytes = median.PeakBytes > 0 ? median.PeakBytes >> 20 : null;
            Console.WriteLine($"| {contender.Name} | {median.Rate / 1e6:G3} | {ratios}{megabytes} | {work} |");
        }
    }
}
