using System.Diagnostics.Metrics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using OpenTelemetry;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using Warpline.Clustering;
using Warpline.Runs;
using Warpline.Storage;
using Tag = System.Collections.Generic.KeyValuePair<string, object?>;

namespace Warpline.Cli.Telemetry;

/// <summary>
/// <c>GET /metrics</c>. Each scrape has a meter provider of its own. A provider holds a fixed number of series, so a
/// lasting one would fill up with those of runs that are gone. This way a node that nobody scrapes also does no work.
/// </summary>
internal static class Metrics
{
    /// <summary>A sweep leaves thousands of runs, and each would be a dozen series.</summary>
    private const int MaxRuns = 20;

    private const string MeterName = "Warpline";

    /// <summary>Well within the 10 seconds that a scraper waits by default.</summary>
    private static readonly TimeSpan StoreTimeout = TimeSpan.FromSeconds(5);

    /// <summary>A provider collects every meter of a name in the process, so two scrapes must not overlap.</summary>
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
        RunCatalog runs,
        Func<IEnumerable<MemberView>> members,
        string node
    ) => web.MapGet("/metrics", (HttpContext context) => ScrapeAsync(context, web, runs, members, node));

    private static async Task ScrapeAsync(
        HttpContext context,
        IEndpointRouteBuilder web,
        RunCatalog runs,
        Func<IEnumerable<MemberView>> members,
        string node
    )
    {
        RunOverview? all = await TryListAsync(runs);
        await OneAtATime.WaitAsync(context.RequestAborted);
        try
        {
            using var meter = new Meter(MeterName);
            AddClusterMetrics(meter, [.. members()], isStoreUp: all is not null);
            if (all is not null)
            {
                AddRunMetrics(meter, all);
            }

            using MeterProvider provider = Sdk.CreateMeterProviderBuilder()
                .SetResourceBuilder(ResourceBuilder.CreateEmpty().AddService("warpline", serviceInstanceId: node))
                .AddMeter(MeterName, "System.Runtime")
                .AddPrometheusExporter()
                .Build();
            RequestDelegate export = web.CreateApplicationBuilder()
                .UseOpenTelemetryPrometheusScrapingEndpoint(
                    provider,
                    predicate: _ => true,
                    path: null,
                    configureBranchedPipeline: null,
                    optionsName: null
                )
                .Build();
            await export(context);
        }
        finally
        {
            OneAtATime.Release();
        }
    }

    /// <summary>
    /// Returns null if the store is unreachable. The scrape must still succeed, since it is what reports that.
    /// </summary>
    private static async Task<RunOverview?> TryListAsync(RunCatalog runs)
    {
        try
        {
            return await runs.OverviewAsync(MaxRuns).WaitAsync(StoreTimeout);
        }
        catch (Exception error) when (error is StoreException or TimeoutException)
        {
            return null;
        }
    }

    private static void AddClusterMetrics(Meter meter, MemberView[] members, bool isStoreUp)
    {
        AddGauge(meter, "store.up", "Whether this node can read the store.", [(isStoreUp ? 1 : 0, [])]);

        AddGauge(
            meter,
            "live_heap_bytes",
            "What this node's last full garbage collection left alive.",
            [(GC.GetGCMemoryInfo(GCKind.FullBlocking).PromotedBytes, [])]
        );

        // These two statuses have a series even when no member has them.
        IEnumerable<string> statuses = members.Select(member => member.Status).Union(["up", "unreachable"]);
        AddGauge(
            meter,
            "cluster.nodes",
            "Members as this node sees them.",
            statuses.Select(status => CountOf(status, members.Count(member => member.Status == status)))
        );
    }

    private static void AddRunMetrics(Meter meter, RunOverview all)
    {
        RunView[] shown = all.Runs;
        AddGauge(
            meter,
            "runs",
            "Runs in the store.",
            Enum.GetValues<RunStatus>()
                .Select(status => CountOf(RunTable.Word(status), all.Counts.GetValueOrDefault(status)))
        );
        AddGauge(
            meter,
            "run.status",
            "1, with the run's status as a label.",
            shown.Select(run => (1.0, Tags(run, new Tag("status", RunTable.Word(run.Status)))))
        );
        foreach ((string name, string help, Func<RunView, double> read) in Gauges)
        {
            AddGauge(meter, $"run.{name}", help, shown.Select(run => (read(run), Tags(run))));
        }

        foreach ((string name, string help, Func<NodeShare, double> read) in Shares)
        {
            IEnumerable<(double, Tag[])> series =
                from run in shown
                from share in run.Progress.Nodes
                select (read(share), Tags(run, new Tag("node", share.Name)));
            AddGauge(meter, $"run.node.{name}", help, series);
        }

        foreach ((string name, string help, Func<ExecutionSummary, long> read) in Counters)
        {
            meter.CreateObservableCounter(
                $"warpline.run.{name}",
                () => shown.Select(run => new Measurement<long>(read(run.Progress.Execution), Tags(run))),
                description: help
            );
        }
    }

    private static (double Value, Tag[] Tags) CountOf(string status, int count) => (count, [new("status", status)]);

    private static Tag[] Tags(RunView run, params Tag[] more) =>
        [new("run", run.Run), new("model", run.Model), .. more];

    /// <summary>A value that is not finite has no series.</summary>
    private static void AddGauge(Meter meter, string name, string help, IEnumerable<(double Value, Tag[] Tags)> series)
    {
        IEnumerable<Measurement<double>> measurements = series
            .Where(one => double.IsFinite(one.Value))
            .Select(one => new Measurement<double>(one.Value, one.Tags));
        meter.CreateObservableGauge($"warpline.{name}", () => measurements, description: help);
    }
}
