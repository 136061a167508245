using Warpline.Cli.Http;
using Warpline.Drills.Rig;

namespace Warpline.Tests.Cluster;

/// <summary>Three nodes that the tests of one class share.</summary>
public sealed class StandingCluster : IDisposable
{
    private Fleet? fleet;

    internal string Logs => fleet?.Bench.Logs ?? "";

    public void Dispose()
    {
        fleet?.Dispose();
        fleet?.Bench.Dispose();
    }

    /// <summary>The nodes, with nothing left over from a test that failed.</summary>
    internal async Task<Fleet> ReadyAsync()
    {
        Skip.IfNot(OperatingSystem.IsLinux(), "These tests send Linux's signals.");
        if (fleet is null)
        {
            var bench = new Bench();
            fleet = new Fleet(bench, "store.db")
            {
                Options = ProcessTests.Patient(bench, "warpline.run.supervise-every = 50ms"),
            };
        }

        await fleet.GrowAsync(3);
        using ClusterClient client = Connect();
        var runs = new RemoteRuns(client);
        foreach (Warpline.Runs.RunView run in (await runs.ListAsync()).Where(run => run.IsActive))
        {
            await runs.RequestAsync(run.Run, Storage.RunRequest.Cancel);
        }

        return fleet;
    }

    internal ClusterClient Connect() => new([new Uri(fleet!.Working[0].Url)], fleet.Bench.Token, null);
}
