using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Cli.Running;
using Warpline.Cli.Telemetry;
using Warpline.Clustering;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Node;

/// <summary>The life of a process that is a node.</summary>
internal static class NodeProcess
{
    /// <summary>Serves until SIGTERM or Ctrl-C, then hands its work over.</summary>
    public static async Task ServeAsync(NodeOptions options, Store store, ApiOptions api, ILoggerFactory logs)
    {
        using var stop = new CancellationTokenSource();
        using var interruption = new Interruption(() => _ = stop.CancelAsync());
        ClusterNode node = await OpenAsync(options, store, logs);
        var runs = new RunCatalog(store, options.Cluster);
        await using WebApplication web = await ApiServer.StartAsync(api, logs, routes =>
        {
            Routes.Map(routes, new Api(node, runs));
            DashboardRoutes.Map(
                routes,
                new Board(store, runs, $"Node {options.Name}") { Members = () => node.Members },
                api.Token
            );
            Federating.FederateRoute.Map(routes, store);
            Metrics.Map(routes, runs, () => node.Members, options.Name);
        });
        node.Url = api.UrlOf(web);
        logs.CreateLogger("Warpline").Serving(node.Url, Security.Token.Source);
        _ = WarmUpAsync(store);
        await node.RunAsync(stop.Token);
        await web.StopAsync();
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["node"] = options.Name, ["status"] = "stopped" });
        }
    }

    /// <summary>Serves a <see cref="LocalCluster"/> until standard input closes.</summary>
    public static async Task ServeParentAsync(NodeOptions options, Store store)
    {
        // Ctrl-C reaches the whole process group, and the parent needs its nodes for the checkpoint.
        using var ignored = PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => signal.Cancel = true);
        using var stop = new CancellationTokenSource();
        using var leave = PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal =>
            (signal.Cancel, _) = (true, stop.CancelAsync())
        );
        using var logs = new LineLogger();
        Task orphaned = Task.Factory.StartNew(
            () => Console.OpenStandardInput().CopyTo(Stream.Null),
            TaskCreationOptions.LongRunning
        );
        ClusterNode node = await OpenAsync(options, store, logs);
        Task ended = Task.WhenAny(orphaned, node.RunAsync(stop.Token)).Unwrap();
        for (int told = 0; await Task.WhenAny(ended, Task.Delay(50)) != ended; )
        {
            if (node.Members.Count(member => member.Status == "up") is var up && up != told)
            {
                Terminal.Line($"{told = up}");
            }
        }

        await ended;
    }

    /// <summary>
    /// The first use of the snapshot store takes about a second, for which a run that this node joins would stand
    /// still.
    /// </summary>
    private static async Task WarmUpAsync(Store store) =>
        await ((Task)(await store.SnapshotsAsync()).LoadAsync("none", 0, CancellationToken.None)).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing
        );

    private static async Task<ClusterNode> OpenAsync(NodeOptions options, Store store, ILoggerFactory logs)
    {
        // SQLite blocks the threads that call it. Heartbeats must not wait while the pool grows by one thread at a
        // time.
        ThreadPool.SetMinThreads(Environment.ProcessorCount + 16, Environment.ProcessorCount);
        await store.DatabaseAsync();
        return new ClusterNode(options, store, logs);
    }
}
