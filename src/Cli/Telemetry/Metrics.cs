using System.Diagnostics.Metrics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using Warpline.Cli.Dashboard;
using Warpline.Clustering;
using Warpline.Runs;
using Warpline.Storage;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Warpline.Cli.Telemetry;

/// <summary>
/// <c>GET /metrics</c>. Each scrape has a provider of its own: runs come and go, and one that lasted would fill its
/// fixed number of series with those that are gone. A node that nobody scrapes pays nothing.
/// </summary>
internal static class Metrics
{
    /// <summary>A sweep leaves thousands of runs, and each would be a dozen series.</summary>
    private const int MaxRuns = 20;

    private const string MeterName = "Warpline";

    /// <summary>A provider hears every meter of its name in the process.</summary>
    private static readonly SemaphoreSlim OneAtATime = new(1);

    private static readonly (string Name, string Help, Func<RunView, double> Read)[] Gauges =
    [
        ("gvt", "The simulated time before which all is committed.", run => run.Progress.Gvt),
        ("until", "The simulated time at which the run ends.", run => run.Progress.Until),
        ("checkpoint_gvt", "The simulated time of the last checkpoint.", run => run.CheckpointGvt ?? double.NaN),
        ("events", "Events that have run and stand. It falls back in a recovery.", run => run.Progress.Events),
        ("laggard", "The LP that had the earliest event in the last GVT round.", run =>
            run.Status == RunStatus.Running ? run.Progress.Laggard : double.NaN
        ),
    ];

    private static readonly (string Name, string Help, Func<ExecutionSummary, long> Read)[] Counters =
    [
        ("processed", "Handlers run, speculative ones included.", work => work.Processed),
        ("rolled_back", "Events undone.", work => work.RolledBack),
        ("anti_messages", "Cancellations sent to other LPs.", work => work.AntiMessages),
        ("null_messages", "Messages that carried only a promise about time.", work => work.NullMessages),
        ("stragglers", "Events that arrived in their component's past.", work => work.Stragglers),
        ("gvt_rounds", "Rounds of polling the LPs.", work => work.GvtRounds),
        ("checkpoints", "Checkpoints committed.", work => work.Checkpoints),
        ("recoveries", "Times that the run went back to a checkpoint.", work => work.Recoveries),
        ("epochs", "Stretches of the run on one placement.", work => work.Epochs),
    ];

    private static readonly (string Name, string Help, Func<NodeShare, double> Read)[] Shares =
    [
        ("lps", "The run's LPs on a node.", share => share.Lps),
        ("components", "The run's components on a node.", share => share.Components),
        ("load", "The share of this epoch in which a node's LPs worked.", share => share.Load),
        ("memory_bytes", "A node's working set.", share => share.MemoryBytes),
    ];

    public static void Map(
        IEndpointRouteBuilder web,
        IRunService runs,
        Func<IEnumerable<MemberView>> members,
        string node
    ) => web.MapGet("/metrics", async (HttpContext context) =>
        {
            IReadOnlyList<RunView>? all = await TryListAsync(runs);
            await OneAtATime.WaitAsync(context.RequestAborted);
            try
            {
                using var meter = new Meter(MeterName);
                Describe(meter, all, [.. members()]);
                using MeterProvider provider = Sdk.CreateMeterProviderBuilder()
                    .SetResourceBuilder(ResourceBuilder.CreateEmpty().AddService("warpline", serviceInstanceId: node))
                    .AddMeter(MeterName, "System.Runtime")
                    .AddPrometheusExporter()
                    .Build();
                await web.CreateApplicationBuilder()
                    .UseOpenTelemetryPrometheusScrapingEndpoint(provider, _ => true, null, null, null)
                    .Build()(context);
            }
            finally
            {
                OneAtATime.Release();
            }
        });

    /// <summary>
    /// When the store is away, metrics are wanted most. A scraper waits 10 seconds unless told otherwise.
    /// </summary>
    private static async Task<IReadOnlyList<RunView>?> TryListAsync(IRunService runs)
    {
        try
        {
            return await runs.ListAsync().WaitAsync(TimeSpan.FromSeconds(5));
        }
        catch (Exception error) when (error is StoreException or TimeoutException)
        {
            return null;
        }
    }

    private static void Describe(Meter meter, IReadOnlyList<RunView>? all, MemberView[] members)
    {
        Gauge("store.up", "Whether this node can read the store.", [(all is null ? 0 : 1, [])]);
        Gauge(
            "cluster.nodes",
            "Members as this node sees them.",
            members
                .Select(member => member.Status)
                .Union(["up", "unreachable"])
                .Select(status =>
                    ((double)members.Count(member => member.Status == status), (Tag[])[new("status", status)])
                )
        );
        if (all is null)
        {
            return;
        }

        RunView[] shown = [.. Board.ByInterest(all).Take(MaxRuns)];
        Gauge(
            "runs",
            "Runs in the store.",
            Enum.GetValues<RunStatus>()
                .Select(status =>
                    ((double)all.Count(run => run.Status == status), (Tag[])[new("status", RunTable.Word(status))])
                )
        );
        Gauge(
            "run.status",
            "1, with the run's status as a label.",
            shown.Select(run => (1.0, Tags(run, new Tag("status", RunTable.Word(run.Status)))))
        );
        foreach ((string name, string help, Func<RunView, double> read) in Gauges)
        {
            Gauge($"run.{name}", help, shown.Select(run => (read(run), Tags(run))));
        }

        foreach ((string name, string help, Func<NodeShare, double> read) in Shares)
        {
            Gauge(
                $"run.node.{name}",
                help,
                shown.SelectMany(
                    run => run.Progress.Nodes,
                    (run, share) => (read(share), Tags(run, new Tag("node", share.Name)))
                )
            );
        }

        foreach ((string name, string help, Func<ExecutionSummary, long> read) in Counters)
        {
            meter.CreateObservableCounter(
                $"warpline.run.{name}",
                () => shown.Select(run => new Measurement<long>(read(run.Progress.Execution), Tags(run))),
                description: help
            );
        }

        static Tag[] Tags(RunView run, params Tag[] more) => [new("run", run.Run), new("model", run.Model), .. more];

        void Gauge(string name, string help, IEnumerable<(double Value, Tag[] Tags)> series) =>
            meter.CreateObservableGauge(
                $"warpline.{name}",
                () =>
                    series
                        .Where(one => double.IsFinite(one.Value))
                        .Select(one => new Measurement<double>(one.Value, one.Tags)),
                description: help
            );
    }
}
