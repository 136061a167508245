using System.Diagnostics;
using System.Globalization;
using Warpline.Cli.Sweeps;
using Warpline.Models;

namespace Warpline.Tests.ProcessModels;

/// <summary>
/// The bundled process models against their twins in <c>twins.py</c>. It needs Debian's python3-simpy3.
/// </summary>
[Trait("Category", "System")]
public class SimPyTwinTests
{
    private const string Python = "/usr/bin/python3";
    private const int Replications = 40;

    [SkippableTheory]
    [InlineData("bank")]
    [InlineData("machine-shop")]
    [InlineData("fuel-station")]
    public async Task Their_intervals_overlap(string name)
    {
        Skip.IfNot(File.Exists(Python) && (await RunAsync("-c", "import simpy")).Code == 0, "SimPy is not installed.");
        (int code, string output) = await RunAsync(
            Repository.PathOf("tests/Warpline.Tests/Processes/twins.py"),
            name,
            $"{Replications}"
        );
        Assert.Equal(0, code);
        ILookup<string, double> theirs = output
            .Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries)
            .Select(figure => figure.Split('='))
            .ToLookup(figure => figure[0], figure => double.Parse(figure[1], CultureInfo.InvariantCulture));
        Assert.InRange(theirs.Count, 2, 3);

        (Model model, double until) = name switch
        {
            "bank" => (new Bank { Tellers = 3, PatienceMean = 2 }, 1000),
            "machine-shop" => (new MachineShop(), 10_000),
            _ => ((Model)new FuelStation(), 86_400),
        };
        RunResult[] runs =
        [
            .. Enumerable.Range(1, Replications).Select(seed => Runs.Sequential(model, until, seed: seed)),
        ];
        foreach (IGrouping<string, double> statistic in theirs)
        {
            IEnumerable<Summary> summaries = runs.Select(run => run.Statistics[statistic.Key]);
            var ours = Estimate.Of([
                .. summaries.Select(one => one.Kind == StatisticKind.Counter ? one.Count : one.Mean),
            ]);
            var twin = Estimate.Of([.. statistic]);
            Assert.True(
                Math.Abs(ours.Mean - twin.Mean) < ours.HalfWidth + twin.HalfWidth,
                $"{statistic.Key}: {ours}, {twin}"
            );
        }
    }

    private static async Task<(int Code, string Output)> RunAsync(params string[] arguments)
    {
        using Process python = Process.Start(
            new ProcessStartInfo(Python, arguments) { RedirectStandardOutput = true }
        )!;
        string output = await python.StandardOutput.ReadToEndAsync();
        await python.WaitForExitAsync();
        return (python.ExitCode, output);
    }
}
