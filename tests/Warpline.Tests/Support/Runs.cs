using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Testing;

// This class is not in the namespace Support: in a test, the name Runs would then mean the namespace Warpline.Runs.
namespace Warpline.Tests;

/// <summary>Runs models on the kernel alone, and compares answers.</summary>
internal static class Runs
{
    public static IEnumerable<Protocol> Fixed => ProtocolCatalog.All.Select(descriptor => descriptor.Protocol);

    public static IEnumerable<Protocol> Parallel => Fixed.Where(protocol => protocol != Protocol.Sequential);

    public static TheoryData<Protocol> Protocols => [.. Fixed];

    public static TheoryData<Protocol> ParallelProtocols => [.. Parallel];

    public static RunResult Sequential(Model model, double? until = null, double warmup = 0, long seed = 1) =>
        SequentialRun.Run(
            new ModelPlan(
                model,
                new RunOptions
                {
                    Until = until,
                    Warmup = warmup,
                    Seed = seed,
                }
            )
        );

    /// <summary>Runs on several LPs under the seeded scheduler, with messages delayed and reordered.</summary>
    public static RunResult Seeded(
        Model model,
        Protocol protocol,
        int? lps = 3,
        double? until = null,
        double warmup = 0,
        ulong schedule = 1,
        Tuning? tuning = null,
        FaultInjection? faults = null
    ) =>
        new SeededScheduler(
            new ModelPlan(model, new RunOptions { Until = until, Warmup = warmup }),
            tuning ?? new Tuning(),
            faults ?? new FaultInjection { Reorder = 0.1 },
            schedule
        ).Run(_ => (protocol, lps));

    public static void AssertSameAnswer(RunResult expected, RunResult actual)
    {
        Assert.Equal((expected.Events, expected.Fingerprint), (actual.Events, actual.Fingerprint));
        Assert.Equal(expected.Statistics, actual.Statistics);
        Assert.Equal(expected.Outputs, actual.Outputs);
        Assert.Equal(expected.Series, actual.Series);
        Assert.Equal((expected.StoppedAt, expected.StopReason), (actual.StoppedAt, actual.StopReason));
    }

    /// <summary>
    /// Checks a model against the sequential run under every protocol, with lost messages, checkpoints and crashes.
    /// </summary>
    public static void AssertOneAnswer(Model model, double? until = null, int lps = 4)
    {
        RunResult expected = Sequential(model, until);
        Assert.NotEqual(0, expected.Events);
        var faults = new FaultInjection
        {
            Reorder = 0.1,
            Drop = 0.01,
            Duplicate = 0.01,
            Checkpoint = 20.0 / expected.Events,
            Crash = 5.0 / expected.Events,
            MaxCrashes = 2,
        };
        foreach (Protocol protocol in Parallel)
        {
            AssertSameAnswer(expected, Seeded(model, protocol, lps, until, faults: faults));
        }
    }
}
