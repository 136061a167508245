using System.CommandLine;
using System.Runtime.InteropServices;
using Warpline.Cli.Dashboard;
using Warpline.Cli.Federating;
using Warpline.Cli.Http;
using Warpline.Cli.Options;
using Warpline.Cli.Output;
using Warpline.Cli.Platform;
using Warpline.Runs;
using Warpline.Storage;

namespace Warpline.Cli.Running;

/// <summary>
/// Carries out a run on the nodes of <c>--cluster</c> or of <c>--nodes</c>, and reports how it ended.
/// </summary>
/// <param name="parsed">The command line.</param>
/// <param name="name">The run's name.</param>
/// <param name="queue">Submits or resumes it.</param>
internal sealed class ClusterRun(ParseResult parsed, string name, Func<IRunService, Task> queue)
{
    private readonly OutFolder? folder = OutFolder.Prepare(parsed.GetValue(CommonOptions.Out));

    /// <summary>Whether the user has been told how to resume, so that a temporary store must stay.</summary>
    private bool resumable;

    public bool IsResume { get; init; }

    /// <summary>
    /// Whether the run's name was made up. Such a run is deleted from its own nodes' store once it has finished.
    /// </summary>
    public bool IsAnonymous { get; init; }

    /// <summary>Where this process lets federates join, if the nodes are its own.</summary>
    public HostPort? Federates { get; init; }

    public async Task<int> RunAsync()
    {
        using ClusterClient? client = parsed.ReadCluster();
        return client is null
            ? await OnOwnNodesAsync(parsed.ReadNodes()!.Value)
            : await OnClusterAsync(new RemoteRuns(client));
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
        using var interruption = new Interruption(
            () => Pause(follower, "Press Ctrl-C again to stop waiting for it."),
            PosixSignal.SIGINT
        );
        Ending ending = await follower.FollowAsync() with
        {
            Reproduce = Shell.ReplayCommand([name, .. parsed.LocationArguments()]),
        };
        await ForgetIfNeverBuiltAsync(runs);
        return await ending.PresentAsync(folder, Shell.ResumeCommand([name, .. parsed.LocationArguments()]));
    }

    private async Task<int> OnOwnNodesAsync(int count)
    {
        // The nodes read the file themselves. It is read here so that an error in it is reported before they start.
        _ = parsed.ReadConfig();
        DirectoryInfo? temporary =
            IsAnonymous && !parsed.NamesStore() ? Directory.CreateTempSubdirectory("warpline-") : null;
        StoreAddress address = temporary is null
            ? parsed.ReadStore()
            : StoreAddress.Parse(Path.Combine(temporary.FullName, StoreAddress.DefaultFile));
        string resume = Shell.ResumeCommand([
            name,
            "--store",
            address.ToString(),
            "--nodes",
            $"{count}",
            .. FederateOptions.ResumeArguments(Federates),
        ]);
        try
        {
            await using var store = new Store(address, create: !IsResume);
            Ending ending = await FollowOwnNodesAsync(store, count, resume);

            // A failure is repeated from the last checkpoint if there is one, so a temporary store then stays.
            bool isReplayed =
                ending.Result["error"]?["component"] is not null
                && (
                    temporary is null
                    || (await new RunCatalog(store, cluster: "").FindAsync(name)).Checkpoints.Length > 0
                );
            resumable = IsPaused(ending) || isReplayed;
            ending = ending with
            {
                Reproduce = isReplayed
                    ? Shell.ReplayCommand(name, "--store", address.ToString())
                    : parsed.SequentialCommand(),
            };
            await ForgetIfNeverBuiltAsync(new RunCatalog(store, cluster: ""));
            int code = await ending.PresentAsync(folder, resume);
            if (IsAnonymous && temporary is null && code == ExitCode.Success)
            {
                await new RunCatalog(store, cluster: "").DeleteAsync(name);
            }

            return code;
        }
        finally
        {
            if (!resumable)
            {
                temporary?.Delete(recursive: true);
            }
        }
    }

    private async Task<Ending> FollowOwnNodesAsync(Store store, int count, string resume)
    {
        await using var cluster = new LocalCluster(store);
        var follower = new Follower(cluster.Runs, name) { Check = cluster.Check, Inspect = CheckFederates };
        using var interruption = new Interruption(() => Pause(follower, "Press Ctrl-C again to stop without one."));

        await CheckNameAsync(store, cluster.Runs);

        await using LocalDashboard? dashboard = await LocalDashboard.StartAsync(
            parsed.ReadDashboard(),
            store,
            cluster.Runs,
            name
        );
        await cluster.StartAsync(count, parsed.ArgumentsForOwnNodes(), () => follower.WantsPause);
        await QueueAsync(cluster.Runs, follower);
        await using FederateServer? server = await FederateServer.StartAsync(Federates, store, name);
        try
        {
            Ending ending = await follower.FollowAsync();
            while (IsPaused(ending) && dashboard is not null && await dashboard.HoldAsync(() => follower.WantsPause))
            {
                ending = await follower.FollowAsync();
            }

            return ending;
        }
        catch (ModelException) when (!IsResume)
        {
            StoredRun run = await cluster.Runs.FindAsync(name);
            RunTable table = await store.RunsAsync();
            await table.SeizeAsync(run, run.Cluster, RunStatus.Cancelled, run.Spec);
            await store.DeleteRunAsync(run.Id);
            throw;
        }
        catch (ClusterException lost)
        {
            // SIGTERM to the whole process group makes the nodes checkpoint and leave before they hear of the pause.
            StoredRun run = await cluster.Runs.FindAsync(name);
            if (run.IsActive)
            {
                RunTable table = await store.RunsAsync();
                await table.SeizeAsync(run, run.Cluster, RunStatus.Paused, run.Spec);
            }

            if (follower.WantsPause || !run.IsActive)
            {
                return await Follower.EndingAsync(cluster.Runs, name);
            }

            resumable = run.Checkpoints.Length > 0;
            throw resumable
                ? new ClusterException($"{lost.Message}\nTo go on from the last checkpoint: {resume}")
                : lost;
        }
    }

    /// <summary>Only the nodes build the model, so its federates are known here once it runs.</summary>
    private void CheckFederates(RunView run)
    {
        if (IsResume || run.Progress.Nodes.Length == 0)
        {
            return;
        }

        if (run.Progress.Federates is [var first, ..] && Federates is null)
        {
            throw FederateOptions.Unreachable(first.Name);
        }

        if (run.Progress.Federates is [] && Federates is not null)
        {
            throw FederateOptions.NoFederate(run.Model);
        }
    }

    /// <summary>
    /// A model that the nodes could not build leaves no run behind, so its name is free for the next try.
    /// </summary>
    private async Task ForgetIfNeverBuiltAsync(IRunService runs)
    {
        if (!IsResume && await runs.StatusAsync(name) is { Status: RunStatus.Failed, Progress.Execution.Epochs: 0 })
        {
            await runs.DeleteAsync(name);
        }
    }

    /// <summary>Reports a wrong name before any node starts.</summary>
    private async Task CheckNameAsync(Store store, RunCatalog runs)
    {
        if (IsResume)
        {
            await runs.FindAsync(name);
            return;
        }

        RunTable table = await store.RunsAsync();
        if (await table.FindAsync(name) is not null)
        {
            throw RunRequestException.NameTaken(name);
        }
    }

    private async Task QueueAsync(IRunService runs, Follower follower)
    {
        if (IsResume)
        {
            await follower.SkipPastAsync();
        }

        await queue(runs);
    }

    private static bool IsPaused(Ending ending) => (string?)ending.Result["status"] == RunTable.Word(RunStatus.Paused);

    private static void Pause(Follower follower, string advice)
    {
        Terminal.Note($"Taking a checkpoint. {advice}");
        follower.WantsPause = true;
    }
}
