using Warpline.Bundles;
using Warpline.Placement;
using Warpline.Protocols;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// The rules for managing the runs in a store. Coordinators learn of every change by reading it there.
/// </summary>
/// <param name="store">The store.</param>
/// <param name="cluster">Who gets what is submitted or resumed; empty for the calling process.</param>
internal sealed class RunCatalog(Store store, string cluster) : IRunService
{
    /// <summary>A coordinator writes several times a second, so one that has been silent this long is gone.</summary>
    private static readonly TimeSpan Abandoned = TimeSpan.FromSeconds(3);

    public static string NameFor(string model) => $"{model}-{RunRecord.NewId()[..6]}";

    public static void CheckName(string name)
    {
        if (
            name.Length is 0 or > 100
            || name is "." or ".."
            || name != name.Trim()
            || name.Any(c => char.IsControl(c) || c == '/')
        )
        {
            throw new RunRequestException(
                "A run's name has 1 to 100 characters, with no '/', no control character and no space at either end."
            );
        }
    }

    public static RunRequestException NameTaken(string name) =>
        new($"A run named '{name}' exists already. Resume it, delete it, or choose another --name.");

    public async Task SubmitAsync(string name, Bundle bundle)
    {
        CheckName(name);
        Check(bundle.Spec);
        if (
            !await (await store.RunsAsync()).InsertAsync(
                RunRecord.NewId(),
                name,
                QueueOf(bundle.Spec),
                RunStatus.Queued,
                0,
                bundle
            )
        )
        {
            throw NameTaken(name);
        }
    }

    public async Task ResumeAsync(string name, Amendment amendment)
    {
        StoredRun run = await IdleAsync(name)
            ?? throw new RunRequestException($"The run '{name}' is running. Pause it first.");
        RunSpec spec = amendment.ApplyTo(run.Spec);
        double reached = run.Checkpoints.FirstOrDefault()?.Time ?? 0;
        if (run.Status == RunStatus.Cancelled)
        {
            throw new RunRequestException(
                $"The run '{name}' was cancelled, and its checkpoints are gone. Start it again."
            );
        }

        if (run.Status == RunStatus.Finished && !run.Spec.Extensible)
        {
            throw new RunRequestException(
                $"The run '{name}' has finished. Only a run that was given a --name keeps a checkpoint to extend."
            );
        }

        if (amendment.Until < reached)
        {
            throw new RunRequestException(
                FormattableString.Invariant(
                    $"The run '{name}' has reached time {reached:G6} already. Give a later --until."
                )
            );
        }

        if (amendment.Until is not null)
        {
            spec.Options.Check();
        }

        Check(spec);
        await new Federating.StoreExchange(await store.DatabaseAsync(), run.Id).ForgetAbsencesAsync();
        if (
            !await (await store.RunsAsync()).SeizeAsync(
                run,
                QueueOf(spec),
                cluster.Length == 0 ? RunStatus.Running : RunStatus.Queued,
                spec
            )
        )
        {
            throw new RunRequestException(
                $"The run '{name}' was changed by someone else just now. Look at its status."
            );
        }
    }

    public async Task RequestAsync(string name, RunRequest request)
    {
        RunTable runs = await store.RunsAsync();
        StoredRun run = await FindAsync(name);
        RunStatus wanted = request == RunRequest.Pause ? RunStatus.Paused : RunStatus.Cancelled;
        if (run.Status == wanted)
        {
            return;
        }

        if (!run.IsActive && run.Status != RunStatus.Paused)
        {
            throw new RunRequestException($"The run '{name}' is {RunTable.Word(run.Status)} already.");
        }

        // With no coordinator to ask, the change is made here.
        if (
            (run.Status is RunStatus.Queued or RunStatus.Paused || run.Silence > 10 * Abandoned)
            && await runs.SeizeAsync(run, run.Cluster, wanted, run.Spec)
        )
        {
            if (wanted == RunStatus.Cancelled)
            {
                await runs.KeepAsync(new(run.Id, run.Epoch + 1), []);
            }

            return;
        }

        if (!await runs.RequestAsync(run.Id, request))
        {
            await RequestAsync(name, request);
        }
    }

    public async Task DeleteAsync(string name)
    {
        StoredRun run = await IdleAsync(name)
            ?? throw new RunRequestException($"The run '{name}' is running. Cancel it first.");
        RunTable runs = await store.RunsAsync();
        if (!await runs.SeizeAsync(run, run.Cluster, RunStatus.Cancelled, run.Spec))
        {
            throw new RunRequestException($"The run '{name}' has just started. Cancel it first.");
        }

        await runs.DeleteAsync(run.Id);
    }

    public async Task<IReadOnlyList<RunView>> ListAsync() =>
        [.. (await (await store.RunsAsync()).ListAsync()).Select(View)];

    public async Task<RunView> StatusAsync(string name) => View(await FindAsync(name));

    public async Task<IReadOnlyList<RunEvent>> EventsAsync(string name, long after) =>
        await (await store.RunsAsync()).EventsAsync((await FindAsync(name)).Id, after);

    public async Task<RunEnding> EndingAsync(string name)
    {
        StoredRun run = await FindAsync(name);
        if (run.IsActive)
        {
            throw new RunRequestException(
                $"The run '{name}' has no result yet: it is {RunTable.Word(View(run).Status)}."
            );
        }

        return await (await store.RunsAsync()).EndingAsync(run.Id)
            ?? new RunEnding(ResultDocument.Of(name, new RunOutcome(run.Status), run.Progress), []);
    }

    public async Task CopyOutputAsync(string name, string file, Stream to)
    {
        RunTable runs = await store.RunsAsync();
        string id = (await FindAsync(name)).Id;
        Segment[] segments = [.. (await EndingAsync(name)).Output.Where(segment => segment.File == file)];
        if (segments.Length == 0)
        {
            throw new RunRequestException($"The run '{name}' has no output '{file}'.", missing: true);
        }

        foreach (Segment segment in segments)
        {
            await to.WriteAsync(await runs.GetAsync(id, segment.Hash));
        }
    }

    public async Task<StoredRun> FindAsync(string name)
    {
        RunTable runs = await store.RunsAsync();
        return await runs.FindAsync(name)
            ?? throw new RunRequestException(
                $"There is no run '{name}' in {store.Address}. "
                    + $"{Names.Suggest(name, (await runs.ListAsync()).Select(run => run.Name))}",
                missing: true
            );
    }

    /// <summary>The API takes what the command line would have refused.</summary>
    private static void Check(RunSpec spec)
    {
        if (spec.Execution.Tune.Values.Any(value => value is null))
        {
            throw new ModelException("A setting to tune has no value.");
        }

        Tuning.Parse(spec.Execution.Tune);
        if (spec.Execution.Lps is { } lps)
        {
            Partition.Check(lps);
        }

        if (spec.CheckpointSeconds is { } seconds && !(seconds > 0))
        {
            throw new ModelException("The time between checkpoints must be above 0.");
        }
    }

    /// <summary>
    /// A silent coordinator has been lost. A standing cluster will find another; a command that died will not.
    /// </summary>
    private static RunView View(StoredRun run)
    {
        bool silent = run.Status is RunStatus.Running or RunStatus.Recovering && run.Silence > Abandoned;
        RunStatus status =
            !silent ? run.Status
            : run.Cluster != ClusterTable.Main && run.Silence > 10 * Abandoned ? RunStatus.Paused
            : RunStatus.Recovering;
        ExecutionSummary execution = run.Progress.Execution is { Epochs: 0 } unbegun
            ? unbegun with
            {
                Protocol = run.Spec.Execution.Protocol,
                Lps = 0,
                Nodes = 0,
            }
            : run.Progress.Execution;
        return new RunView(
            run.Name,
            status,
            run.Spec.Model,
            run.Epoch,
            run.Checkpoints.FirstOrDefault()?.Time,
            run.Progress with
            {
                Until = run.Spec.Options.Until ?? run.Progress.Until,
                Execution = execution,
            }
        );
    }

    private string QueueOf(RunSpec spec) =>
        spec.Solo && spec.Execution.Protocol.IsSequential() && cluster.Length > 0 ? SoloRun.QueueOf(cluster) : cluster;

    /// <summary>
    /// The run, unless a coordinator is working on it. If that is in doubt, waits to see whether it writes again.
    /// </summary>
    private async Task<StoredRun?> IdleAsync(string name)
    {
        for (
            StoredRun run = await FindAsync(name), last = run;
            run.Silence >= last.Silence;
            last = run, run = await FindAsync(name)
        )
        {
            if (run.Status is not (RunStatus.Running or RunStatus.Recovering) || run.Silence > Abandoned)
            {
                return run;
            }

            await Task.Delay(250);
        }

        return null;
    }
}
