using System.CommandLine;
using Akka.Configuration;
using Warpline.Cli.Http;
using Warpline.Cli.Options;
using Warpline.Cli.Sweeps;
using Warpline.Protocols;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>Where and how the command line wants a sweep's runs made. None of it can change an estimate.</summary>
internal sealed class SweepExecution
{
    private const int MaxJobs = 4096;

    private static readonly Option<string> Jobs = OptionFactory.Text(
        "--jobs",
        "N",
        "How many runs at once. Default: one per core, here or in the cluster; one if runs are spread over LPs here."
    );
    private static readonly Option<string> ProtocolName = OptionFactory.Text(
        "--protocol",
        string.Join('|', ProtocolCatalog.AllNames),
        "Spread each run over LPs. Default: sequential, or timewarp with --lps."
    );

    private readonly ParseResult parsed;
    private readonly ExecutionOptions execution;
    private readonly Config? config;
    private readonly int? jobs;
    private readonly bool isInProcess;
    private readonly bool isFork;

    /// <param name="parsed">The command line.</param>
    /// <param name="isFork">Whether the runs go on from a stored run's checkpoint.</param>
    public SweepExecution(ParseResult parsed, bool isFork)
    {
        this.parsed = parsed;
        this.isFork = isFork;
        isInProcess = parsed.IsInProcess();
        config = parsed.ReadConfig();
        jobs = parsed.ReadCount(Jobs, MaxJobs);
        if (isInProcess && !isFork && parsed.GetValue(CommonOptions.Store) is not null)
        {
            throw new ModelException(
                "A sweep in this process uses no store. Leave --store out, or give --nodes. --out keeps its runs."
            );
        }

        Protocol byDefault = parsed.GetValue(EngineOptions.Lps) is null ? Protocol.Sequential : Protocol.Auto;
        Protocol protocol = parsed.GetValue(ProtocolName) is { } name ? ProtocolCatalog.Parse(name) : byDefault;
        execution = parsed.ReadAmendment().ApplyTo(new ExecutionOptions { Protocol = protocol });
        if (isFork && isInProcess && !protocol.IsSequential())
        {
            throw new ModelException(
                "In this process, each run of a sweep --from gets one core. To spread them over LPs, give --nodes 1."
            );
        }
    }

    /// <summary>Whether the runs of a sweep from a checkpoint need its parts in this process.</summary>
    public bool NeedsCheckpoint => isInProcess;

    /// <summary>That checkpoint.</summary>
    public Statistics.LoadedCheckpoint? Checkpoint { get; set; }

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

    public async Task<FailedRun?> RunAsync(Sweep sweep, CancellationToken stop)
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

        // This fails at once if the cluster cannot be reached. The runner would take that for an outage, and wait.
        await client.DiscoverAsync();
        using var runner = new ClusterRunner(jobs ?? ClusterRunner.DefaultJobs, new RemoteRuns(client), execution);
        return await sweep.RunAsync(runner, stop);
    }

    private IRunner InProcess(int runs)
    {
        if (!execution.Protocol.IsSequential())
        {
            return new EmbeddedRunner(jobs ?? 1, new EmbeddedHost(config), execution);
        }

        Config settings = config?.WithFallback(Settings.Common) ?? Settings.Common;
        int cores = Math.Min(runs, jobs ?? Environment.ProcessorCount);
        return new CoreRunner(cores, settings.TuningOf(execution.Tune), Checkpoint);
    }

    private async Task<FailedRun?> OnOwnNodesAsync(Sweep sweep, CancellationToken stop)
    {
        DirectoryInfo? temporary = parsed.NamesStore() || isFork ? null : Directory.CreateTempSubdirectory("warpline-");
        try
        {
            StoreAddress address = temporary is null
                ? parsed.ReadStore()
                : StoreAddress.Parse(Path.Combine(temporary.FullName, StoreAddress.DefaultFile));
            await using var store = new Store(address);
            await using var cluster = new LocalCluster(store);
            int count = parsed.ReadNodes()!.Value;
            await cluster.StartAsync(count, parsed.ArgumentsForOwnNodes(), () => stop.IsCancellationRequested);

            // These nodes would never take up a run that an earlier sweep left in the store, so the runs get fresh
            // names.
            using var runner = new ClusterRunner(jobs ?? ClusterRunner.DefaultJobs, cluster.Runs, execution)
            {
                Check = cluster.Check,
                Prefix = RunCatalog.NameFor("sweep"),
            };
            return await sweep.RunAsync(runner, stop);
        }
        finally
        {
            temporary?.Delete(recursive: true);
        }
    }
}
