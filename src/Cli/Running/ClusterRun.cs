using System.CommandLine;
using System.Runtime.InteropServices;
using Warpline.Cli.Commands;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Http;
using Warpline.Cli.Node;
using Warpline.Cli.Output;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>Has nodes carry a run out, those of <c>--cluster</c> or of <c>--nodes</c>, and reports how it ended.</summary>
/// <param name="parsed">The command line.</param>
/// <param name="name">The run's name.</param>
/// <param name="queue">Submits or resumes it.</param>
internal sealed class ClusterRun(ParseResult parsed, string name, Func<IRunService, Task> queue)
{
    private readonly OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));

    public bool IsResume { get; init; }

    /// <summary>Whether nobody chose the run's name, so that nobody will look for it once it is delivered.</summary>
    public bool IsAnonymous { get; init; }

    /// <summary>Where this process lets federates join, if the nodes are its own.</summary>
    public Endpoint? Federates { get; init; }

    public async Task<int> RunAsync()
    {
        using ClusterClient? client = parsed.ReadCluster();
        return client is null ? await OnOwnNodesAsync(parsed.ReadNodes()!.Value) : await OnClusterAsync(new RemoteRuns(client));
    }

    private async Task<int> OnClusterAsync(RemoteRuns runs)
    {
        var follower = new Follower(runs, name);
        await QueueAsync(runs, follower);
        if (parsed.GetValue(ClusterOptions.Detach))
        {
            RunReport.Print(await runs.StatusAsync(name), []);
            return ExitCode.Success;
        }

        // Only Ctrl-C asks for a pause. However else this process ends, the run goes on.
        using var interruption = new Interruption(() => Pause(follower, "Press Ctrl-C again to stop waiting for it."), PosixSignal.SIGINT);
        return await (await follower.FollowAsync()).PresentAsync(folder, Ending.ResumeCommand([name, .. parsed.Whereabouts()]));
    }

    private async Task<int> OnOwnNodesAsync(int count)
    {
        _ = parsed.ReadConfig();
        DirectoryInfo? scratch = IsAnonymous && !parsed.NamesStore() ? Directory.CreateTempSubdirectory("warpline-") : null;
        StoreAddress address = scratch is null ? parsed.ReadStore() : StoreAddress.Parse(Path.Combine(scratch.FullName, StoreAddress.DefaultFile));
        bool paused = false;
        try
        {
            await using var store = new Store(address, create: !IsResume);
            Ending ending = await FollowOwnNodesAsync(store, count);
            paused = (string?)ending.Result["status"] == RunTable.Word(RunStatus.Paused);
            int code = await ending.PresentAsync(folder, Ending.ResumeCommand([name, "--store", address.ToString(), "--nodes", $"{count}", .. FederateServer.Again(Federates)]));
            if (IsAnonymous && scratch is null && code == ExitCode.Success) await new RunCatalog(store, "").DeleteAsync(name);
            return code;
        }
        finally
        {
            if (!paused) scratch?.Delete(recursive: true);
        }
    }

    private async Task<Ending> FollowOwnNodesAsync(Store store, int count)
    {
        await using var cluster = new LocalCluster(store);
        var follower = new Follower(cluster.Runs, name) { Check = cluster.Check };
        using var interruption = new Interruption(() => Pause(follower, "Press Ctrl-C again to stop without one."));

        // A wrong name is reported before any node starts.
        if (IsResume) await cluster.Runs.FindAsync(name);
        else if (await (await store.RunsAsync()).FindAsync(name) is not null) throw RunCatalog.NameTaken(name);
        await using LocalDashboard? dashboard = await LocalDashboard.StartAsync(parsed, store, cluster.Runs, name);
        await cluster.StartAsync(count, parsed.GetValue(CommonOptions.Config), () => follower.WantsPause);
        await QueueAsync(cluster.Runs, follower);
        await using FederateServer? server = await FederateServer.StartAsync(Federates, store, name);
        Ending ending = await follower.FollowAsync();
        while ((string?)ending.Result["status"] == RunTable.Word(RunStatus.Paused) && dashboard is not null && await dashboard.HoldAsync(() => follower.WantsPause)) ending = await follower.FollowAsync();
        return ending;
    }

    private async Task QueueAsync(IRunService runs, Follower follower)
    {
        if (IsResume) await follower.SkipPastAsync();
        await queue(runs);
    }

    private static void Pause(Follower follower, string advice)
    {
        Terminal.Note($"Taking a checkpoint. {advice}");
        follower.WantsPause = true;
    }
}
