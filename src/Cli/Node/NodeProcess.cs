using System.Runtime.InteropServices;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Http;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Cli.Security;
using Warpline.Cli.Telemetry;
using Warpline.Clustering;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Node;

/// <summary>The life of a process that is a node.</summary>
internal static class NodeProcess
{
    private const int PollMilliseconds = 20;
    private const int SpareThreads = 16;

    /// <summary>Serves until SIGTERM or Ctrl-C, then hands its work over.</summary>
    public static async Task ServeAsync(NodeOptions options, Store store, ApiOptions api, ILoggerFactory logs)
    {
        using var stop = new CancellationTokenSource();
        using var interruption = new Interruption(() => _ = stop.CancelAsync());
        ClusterNode node = await OpenAsync(options, store, logs);
        var runs = new RunCatalog(store, options.Cluster);
        await using WebApplication web = await ApiServer.StartAsync(api, logs, routes =>
        {
            Routes.Map(routes, node, runs);
            var view = new DashboardView(store, runs, $"Node {options.Name}") { Members = () => node.Members };
            DashboardRoutes.Map(routes, view, api.Token);
            FederateRoute.Map(routes, store);
            Metrics.Map(routes, runs, () => node.Members, options.Name);
        });
        node.Url = api.UrlOf(web);
        logs.CreateLogger(LineLogger.OwnCategory).Serving(node.Url, Token.Source);
        _ = WarmUpAsync(store);
        await node.RunAsync(stop.Token);
        await web.StopAsync();
        if (Terminal.IsJson)
        {
            Terminal.Json(new JsonObject { ["node"] = options.Name, ["status"] = "stopped" });
        }
    }

    /// <summary>Serves the command that started this node for <c>--nodes</c>, until standard input closes. Until
    /// the command sends a line, it prints the number of members that are up whenever that changes.</summary>
    public static async Task ServeParentAsync(NodeOptions options, Store store)
    {
        // Ctrl-C reaches the whole process group, and the parent needs its nodes for the checkpoint.
        using var ignored = PosixSignalRegistration.Create(PosixSignal.SIGINT, signal => signal.Cancel = true);
        using var stop = new CancellationTokenSource();
        using var leave = PosixSignalRegistration.Create(PosixSignal.SIGTERM, signal =>
        {
            signal.Cancel = true;
            _ = stop.CancelAsync();
        });
        using var logs = new LineLogger();
        var begun = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Task orphaned = Task.Factory.StartNew(
            () =>
            {
                using Stream input = Console.OpenStandardInput();
                _ = input.ReadByte();
                begun.SetResult();
                input.CopyTo(Stream.Null);
            },
            TaskCreationOptions.LongRunning
        );
        ClusterNode node = await OpenAsync(options, store, logs);
        Task ended = Task.WhenAny(orphaned, node.RunAsync(stop.Token)).Unwrap();
        int printed = 0;
        while (!begun.Task.IsCompleted && await Task.WhenAny(ended, Task.Delay(PollMilliseconds)) != ended)
        {
            int up = node.Members.Count(member => member.Status == "up");
            if (up != printed)
            {
                Terminal.Line($"{up}");
                printed = up;
            }
        }

        await ended;
    }

    /// <summary>
    /// The first use of the snapshot store takes about a second. Doing it now keeps that delay out of the first run
    /// that this node joins.
    /// </summary>
    private static async Task WarmUpAsync(Store store)
    {
        var snapshots = await store.SnapshotsAsync();
        Task loading = snapshots.LoadAsync("none", 0, new SnapshotCodec(), CancellationToken.None);
        await loading.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private static async Task<ClusterNode> OpenAsync(NodeOptions options, Store store, ILoggerFactory logs)
    {
        // SQLite blocks the threads that call it. Heartbeats must not wait while the pool grows by one thread at a
        // time.
        ThreadPool.SetMinThreads(Environment.ProcessorCount + SpareThreads, Environment.ProcessorCount);
        await store.DatabaseAsync();
        return new ClusterNode(options, store, logs);
    }
}
