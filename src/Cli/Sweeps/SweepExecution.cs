using System.CommandLine;
using Akka.Configuration;
using Warpline.Cli.Commands;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Sweeps;

/// <summary>Where and how the command line wants a sweep's runs made. None of it can change an estimate.</summary>
internal sealed class SweepExecution
{
    private static readonly Option<string> Jobs = CommonOptions.Text(
        "--jobs",
        "N",
        "How many runs at once. Default: one per core, here or in the cluster; one if runs are spread over LPs here."
    );
    private static readonly Option<string> ProtocolName = CommonOptions.Text(
        "--protocol",
        string.Join('|', ProtocolCatalog.AllNames),
        "Spread each run over LPs. Default: sequential, or timewarp with --lps."
    );

    private readonly ParseResult parsed;
    private readonly ExecutionOptions execution;
    private readonly Config? config;
    private readonly int? jobs;
    private readonly bool isInProcess;

    public SweepExecution(ParseResult parsed)
    {
        this.parsed = parsed;
        isInProcess = parsed.IsInProcess();
        config = parsed.ReadConfig();
        jobs = parsed.ReadCount(Jobs, 4096);
        if (isInProcess && parsed.GetValue(CommonOptions.Store) is not null)
        {
            throw new ModelException(
                "A sweep in this process uses no store. Leave --store out, or give --nodes. --out keeps its runs."
            );
        }

        Protocol protocol =
            parsed.GetValue(ProtocolName) is { } name ? ProtocolCatalog.Parse(name)
            : parsed.GetValue(EngineOptions.Lps) is null ? Protocol.Sequential
            : Protocol.TimeWarp;
        execution = parsed.ReadAmendment().ApplyTo(new ExecutionOptions { Protocol = protocol });
    }

    public static IEnumerable<Option> Options =>
        [
            Jobs,
            ProtocolName,
            EngineOptions.Tune,
            EngineOptions.Lps,
            ClusterOptions.Nodes,
            ClusterOptions.Cluster,
            ClusterOptions.Certs,
            CommonOptions.Store,
            CommonOptions.Config,
        ];

    public async Task<Setback?> RunAsync(Sweep sweep, CancellationToken stop)
    {
        if (isInProcess)
        {
            return await sweep.RunAsync(InProcess(sweep.Total - sweep.Done), stop);
        }

        using ClusterClient? client = parsed.ReadCluster();
        if (client is null)
        {
            return await OnOwnNodesAsync(sweep, stop);
        }

        // A cluster that was never there is an error at once, and not an outage to wait out.
        await client.DiscoverAsync();
        using var runner = new ClusterRunner(jobs ?? ClusterRunner.DefaultJobs, new RemoteRuns(client), execution);
        return await sweep.RunAsync(runner, stop);
    }

    private IRunner InProcess(int runs) =>
        execution.Protocol.IsSequential()
            ? new CoreRunner(
                Math.Min(runs, jobs ?? Environment.ProcessorCount),
                (config?.WithFallback(Settings.Common) ?? Settings.Common).TuningOf(execution.Tune)
            )
            : new EmbeddedRunner(jobs ?? 1, new EmbeddedHost(config), execution);

    private async Task<Setback?> OnOwnNodesAsync(Sweep sweep, CancellationToken stop)
    {
        DirectoryInfo? scratch = parsed.NamesStore() ? null : Directory.CreateTempSubdirectory("warpline-");
        try
        {
            await using var store = new Store(
                scratch is null
                    ? parsed.ReadStore()
                    : StoreAddress.Parse(Path.Combine(scratch.FullName, StoreAddress.DefaultFile))
            );
            await using var cluster = new LocalCluster(store);
            await cluster.StartAsync(parsed.ReadNodes()!.Value, parsed.GetValue(CommonOptions.Config), () =>
                stop.IsCancellationRequested
            );

            // These nodes serve no queue but their own, so what an earlier sweep left in the store is of no use to
            // them.
            using var runner = new ClusterRunner(jobs ?? ClusterRunner.DefaultJobs, cluster.Runs, execution)
            {
                Check = cluster.Check,
                Prefix = RunCatalog.NameFor("sweep"),
            };
            return await sweep.RunAsync(runner, stop);
        }
        finally
        {
            scratch?.Delete(recursive: true);
        }
    }
}
