using System.Diagnostics;
using static Warpline.Benchmarks.Setup;

namespace Warpline.Benchmarks;

/// <summary>
/// Two node processes of one LP each, beside the sequential engine: on loopback, and with TLS and a network's delay.
/// Each model takes ten seconds or more.
/// </summary>
internal static class NodesSuite
{
    public const string DelayConfig = "warpline.lanes { delay = 250us, jitter = 50us }";

    public static IEnumerable<Contest> Contests(Setup setup)
    {
        DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-benchmark-");
        try
        {
            string far = NetworkOptions(folder.FullName);
            foreach ((string name, string model) in Models(setup))
            {
                yield return new Contest(
                    $"nodes, {name}",
                    [
                        Sequential(model),
                        Run("2 nodes", model, "--nodes 2 --checkpoint-every off"),
                        Run("2 nodes, TLS and delay", model, $"--nodes 2 --checkpoint-every off {far}"),
                    ]
                );
            }
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    /// <summary>A trace of every event. Its rates count the whole process, up to when the file is written.</summary>
    public static IEnumerable<Contest> Output()
    {
        foreach (int until in (int[])[100, 400])
        {
            string model = (Workload.Dense with { Until = until }).Model + " --trace * --out out";
            yield return new Contest(
                $"output, a trace of dense to time {until}",
                new[] { Sequential(model), Run("auto", model, ""), Run("2 nodes", model, "--nodes 2") }.Select(
                    contender => contender with { TimesProcess = true }
                )
            );
        }
    }

    private static IEnumerable<(string Name, string Model)> Models(Setup setup)
    {
        yield return ("large", (Workload.Large with { Until = 120 }).Model);
        string fatTree = setup.Models is null
            ? "fat-tree --until 900000"
            : $"{Quote(setup.Models.FullName)}:fat-tree --until 240000";
        yield return ("fat-tree", fatTree);
        yield return ("udp", $"udp topology={Quote(setup.Input("Kdl.gml", "backbone.gml"))} --until 45");
        yield return ("dense", (Workload.Dense with { Until = 1600 }).Model);
        yield return ("dense, work=5000", (Workload.Dense with { Until = 30 }).Model + " work=5000");
        yield return ("sparse", (Workload.Sparse with { Until = 24_000 }).Model);
        yield return ("clinic", "queueing --until 4e7");
    }

    /// <summary>
    /// Makes certificates and a configuration file in a folder, and returns the options that use them.
    /// </summary>
    private static string NetworkOptions(string folder)
    {
        string certs = Path.Combine(folder, "certs");
        string config = Path.Combine(folder, "delay.conf");
        File.WriteAllText(config, DelayConfig);
        using Process making = Process.Start(
            new ProcessStartInfo(Tool, ["certs", "--out", certs, "--json"]) { RedirectStandardOutput = true }
        )!;
        making.StandardOutput.ReadToEnd();
        making.WaitForExit();
        return $"--certs {Quote(certs)} --config {Quote(config)}";
    }
}
