using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace Warpline.Benchmarks;

internal sealed class BenchmarkException(string message) : Exception(message);

/// <summary>One run. Only Warpline has a fingerprint and figures of its execution.</summary>
internal sealed record Sample(double Events, double Seconds, string? Fingerprint = null, JsonNode? Execution = null)
{
    public long PeakBytes { get; init; }

    public double Rate => Events / Seconds;
}

/// <summary>A command to time, and how to read what it prints.</summary>
internal sealed partial record Contender(string Name, string File, string[] Arguments, Func<string, Sample> Read)
{
    /// <summary>Whether the others' rates are given as ratios to this one's.</summary>
    public bool IsReference { get; init; }

    /// <summary>Contenders with the same workload must give the same fingerprint.</summary>
    public string Workload { get; init; } = "";

    /// <summary>Whether a process that only spins shares the machine.</summary>
    public bool HasNeighbour { get; init; }

    /// <summary>
    /// Whether two copies run at once and both count: the most that two cores of this machine can give.
    /// </summary>
    public bool IsDoubled { get; init; }

    /// <summary>Whether its time runs from the start of its process to the end, and not only while events do.</summary>
    public bool TimesProcess { get; init; }

    /// <summary>Whether its memory is in other processes, and so is not shown.</summary>
    public bool IsDistributed { get; init; }

    public static Sample ReadJson(string text)
    {
        // A program may print other text before its JSON.
        int start = Math.Max(0, text.LastIndexOf("\n{", StringComparison.Ordinal));
        JsonNode all = JsonNode.Parse(text[start..])!;
        return new Sample(
            (double)all["events"]!,
            (double)(all["execution"] ?? all)["seconds"]!,
            (string?)all["fingerprint"],
            all["execution"]
        );
    }

    public static Sample ReadRoss(string text) =>
        RossReport().Match(text) is { Success: true } report
            ? new Sample(
                double.Parse(report.Groups[2].Value, CultureInfo.InvariantCulture),
                double.Parse(report.Groups[1].Value, CultureInfo.InvariantCulture)
            )
            : throw new BenchmarkException($"ROSS printed no report:\n{text}");

    public Sample Run()
    {
        if (!IsDoubled)
        {
            return RunOne();
        }

        Task<Sample> twin = Task.Run(RunOne);
        Sample first = RunOne();
        return first with { Events = (first.Rate + twin.Result.Rate) * first.Seconds };
    }

    private Sample RunOne()
    {
        using Process? neighbour = HasNeighbour ? Process.Start("sh", ["-c", "while :; do :; done"]) : null;
        DirectoryInfo scratch = Directory.CreateTempSubdirectory("warpline-benchmark-");
        try
        {
            var clock = Stopwatch.StartNew();
            using Process process = Process.Start(
                new ProcessStartInfo(File, Arguments)
                {
                    RedirectStandardOutput = true,
                    RedirectStandardError = true,
                    WorkingDirectory = scratch.FullName,
                }
            )!;
            Task<string> output = process.StandardOutput.ReadToEndAsync();
            Task<string> errors = process.StandardError.ReadToEndAsync();
            long peak = 0;
            while (!process.WaitForExit(50))
            {
                peak = Math.Max(peak, PeakOf(process));
            }

            if (process.ExitCode != 0)
            {
                throw new BenchmarkException(
                    $"{File} {string.Join(' ', Arguments)} ended with code {process.ExitCode}:\n{errors.Result}"
                );
            }

            Sample sample = Read(output.Result);
            return sample with
            {
                Seconds = TimesProcess ? clock.Elapsed.TotalSeconds : sample.Seconds,
                PeakBytes = IsDistributed ? 0 : peak,
            };
        }
        finally
        {
            neighbour?.Kill();
            scratch.Delete(recursive: true);
        }
    }

    private static long PeakOf(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            // It has just ended.
            return 0;
        }
    }

    [GeneratedRegex(@"Running Time = ([\d.]+).*?Net Events Processed\s+(\d+)", RegexOptions.Singleline)]
    private static partial Regex RossReport();
}
