using Warpline.Drills.Rig;
using Xunit.Abstractions;

namespace Warpline.Tests.Support;

/// <summary>Tests of real processes. A test that fails shows all that they wrote.</summary>
[Trait("Category", "System")]
public abstract class ProcessTests(ITestOutputHelper output) : IDisposable
{
    private readonly List<Bench> benches = [];

    internal Bench Bench => field ??= NewBench();

    public void Dispose()
    {
        foreach (Bench bench in benches)
        {
            output.WriteLine(bench.Logs);
            bench.Dispose();
        }

        GC.SuppressFinalize(this);
    }

    /// <summary>
    /// Options for nodes that never take a busy machine for a dead peer, so that a test may count recoveries.
    /// </summary>
    internal static string[] Patient(Bench bench, string more = "")
    {
        File.WriteAllText(
            bench.PathOf("patient.conf"),
            $"akka.cluster.failure-detector.acceptable-heartbeat-pause = 120s\n{more}"
        );
        return ["--config", "patient.conf"];
    }

    /// <summary>
    /// Options for nodes that give a silent peer up after a few seconds, so that a test need not wait.
    /// </summary>
    internal static string[] Impatient(Bench bench)
    {
        File.WriteAllText(bench.PathOf("impatient.conf"), "akka.cluster.split-brain-resolver.stable-after = 3s\n");
        return ["--config", "impatient.conf"];
    }

    internal static async Task<Network> NetworkAsync()
    {
        Skip.IfNot(await Network.IsAvailableAsync(), "Network namespaces need root, iproute2 and nftables.");
        return new Network();
    }

    internal Bench NewBench()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "These tests send Linux's signals.");
        var bench = new Bench();
        lock (benches)
        {
            benches.Add(bench);
        }

        return bench;
    }
}
