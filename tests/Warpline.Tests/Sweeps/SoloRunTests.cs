using System.Text.Json.Nodes;
using Akka.Configuration;
using Microsoft.Extensions.Logging.Abstractions;
using Warpline.Bundles;
using Warpline.Cli.Sweeps;
using Warpline.Cli.Targets;
using Warpline.Clustering;
using Warpline.Drills.Rig;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Tests.Sweeps;

/// <summary>The nodes' side of a sweep, on a real store.</summary>
public sealed class SoloRunTests : IAsyncLifetime, IDisposable
{
    private static readonly ExecutionOptions Sequential = new() { Protocol = Protocol.Sequential };

    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("warpline-");
    private readonly CancellationTokenSource stop = new();
    private readonly List<Task> nodes = [];

    private Store Store => field ??= new Store(StoreAddress.Parse(Path.Combine(folder.FullName, "store.db")));

    private RunCatalog Catalog => new(Store, ClusterTable.Main);

    [Fact]
    public async Task Two_nodes_give_the_local_estimates_and_leave_no_run_behind()
    {
        Start("a");
        Start("b");
        Grid grid = SweepTests.Mm1(6, "service-mean=0.25,0.5");
        using var runner = new ClusterRunner(ClusterRunner.DefaultJobs, Catalog, Sequential);
        Assert.Equal(
            (await SweepTests.SweepAsync(grid, new CoreRunner(1, new Tuning()))).ToJsonString(),
            (await SweepTests.SweepAsync(grid, runner)).ToJsonString()
        );
        Assert.Empty(await Catalog.ListAsync());
    }

    [Fact]
    public async Task Each_core_takes_one_run_and_a_sweep_that_is_stopped_takes_its_runs_back()
    {
        Start("a");
        Start("b");
        using var interrupt = new CancellationTokenSource();
        using var runner = new ClusterRunner(3, Catalog, Sequential);
        var grid = new Grid(Target.Find("mm1") with { Options = new RunOptions { Until = 1e15 } }, [], 5);
        Task<FailedRun?> sweep = new Sweep(grid, new Journal(new MemoryStream())).RunAsync(runner, interrupt.Token);
        await Wait.UntilAsync("a run on each node, and one queued", async () =>
            (await Catalog.ListAsync())
                .Select(run => run.Progress.Nodes.SingleOrDefault()?.Name ?? "")
                .Order()
                .SequenceEqual(["", "a", "b"])
        );
        await interrupt.CancelAsync();
        Assert.Null(await sweep);
        Assert.Empty(await Catalog.ListAsync());
    }

    [Fact]
    public async Task A_node_that_is_stopped_puts_its_run_back()
    {
        await SubmitAsync(until: 1e15);
        Start("a");
        await Wait.UntilAsync("the run to start", async () =>
            (await Catalog.FindAsync("solo")).Status == RunStatus.Running
        );
        await stop.CancelAsync();
        await nodes[0];
        Assert.Equal(RunStatus.Queued, (await Catalog.FindAsync("solo")).Status);
    }

    [Theory]
    [InlineData(0, "finished")]
    [InlineData(2, "failed")]
    public async Task The_run_of_a_lost_node_is_made_again_unless_that_was_its_third_loss(int earlier, string status)
    {
        await SubmitAsync(until: 50);
        var progress = new RunProgress
        {
            Owner = "lost",
            Execution = new ExecutionSummary { Recoveries = earlier },
        };
        StoredRun run = await Catalog.FindAsync("solo");
        RunTable table = await Store.RunsAsync();
        await table.BeginEpochAsync(new EpochId(run.Id, 1), RunStatus.Running, progress, null);
        Start("successor", "warpline.cluster.lease-time = 10ms");
        await Wait.UntilAsync("the run to end", async () => !(await Catalog.FindAsync("solo")).IsActive);
        JsonObject result = (await Catalog.EndingAsync("solo")).Result;
        string? fingerprint = status == "failed" ? null : Runs.Sequential(new Warpline.Models.Mm1(), 50).Fingerprint;
        Assert.Equal((status, fingerprint), ((string)result["status"]!, (string?)result["fingerprint"]));
    }

    [Fact]
    public async Task A_silent_run_is_left_to_its_node_while_that_is_a_member()
    {
        await SubmitAsync(until: 50);
        RunTable table = await Store.RunsAsync();
        await table.BeginEpochAsync(
            new EpochId((await Catalog.FindAsync("solo")).Id, 1),
            RunStatus.Running,
            new RunProgress { Owner = "a" },
            null
        );
        await SubmitAsync(until: 50, "later");
        await Wait.UntilAsync("the run to be silent", async () =>
            (await Catalog.FindAsync("solo")).Silence.TotalMilliseconds > 20
        );

        Start("b", "warpline.cluster.lease-time = 10ms");

        await Wait.UntilAsync("the later run to end", async () => !(await Catalog.FindAsync("later")).IsActive);
        Assert.Equal(1, (await Catalog.FindAsync("solo")).Epoch);
    }

    [Fact]
    public async Task A_run_that_was_paused_can_be_resumed()
    {
        await SubmitAsync(until: 1e15);
        Start("a");
        await Wait.UntilAsync("the run to start", async () =>
            (await Catalog.FindAsync("solo")).Status == RunStatus.Running
        );
        await Catalog.RequestAsync("solo", RunRequest.Pause);
        await Wait.UntilAsync("the run to pause", async () => !(await Catalog.FindAsync("solo")).IsActive);

        await Catalog.ResumeAsync("solo", new Amendment { Until = 50 });

        await Wait.UntilAsync("the run to end", async () => !(await Catalog.FindAsync("solo")).IsActive);
        Assert.Equal(RunStatus.Finished, (await Catalog.FindAsync("solo")).Status);
    }

    public Task InitializeAsync() => Store.DatabaseAsync();

    public async Task DisposeAsync()
    {
        await stop.CancelAsync();
        await Task.WhenAll(nodes);
        await Store.DisposeAsync();
        folder.Delete(recursive: true);
    }

    public void Dispose() => stop.Dispose();

    private void Start(string name, string config = "warpline.cluster.lease-time = 1h")
    {
        var options = new NodeOptions(name, "127.0.0.1", 0)
        {
            Lps = 1,
            Overrides = ConfigurationFactory.ParseString($"warpline.run.supervise-every = 20ms\n{config}"),
        };
        var node = new SoloRuns(options, Store, NullLogger.Instance, () =>
            new MemberKeys(name, new HashSet<string> { name, "a", "b" })
        );
        nodes.Add(Task.Run(() => node.ServeAsync(stop.Token)));
    }

    private Task SubmitAsync(double until, string name = "solo")
    {
        Bundle bundle = Target.Find("mm1").Bind().Pack(new RunOptions { Until = until }, Sequential);
        return Catalog.SubmitAsync(name, bundle with { Spec = bundle.Spec with { Solo = true } });
    }
}
