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
    private const int MaxNameLength = 100;
    private const int NameSuffixLength = 6;

    /// <summary>A coordinator writes several times a second, so one that has been silent this long is gone.</summary>
    private static readonly TimeSpan LostAfter = TimeSpan.FromSeconds(3);

    /// <summary>After this much silence, no other coordinator is about to take the run over either.</summary>
    private static readonly TimeSpan AbandonedAfter = 10 * LostAfter;

    private static readonly TimeSpan PollPeriod = TimeSpan.FromMilliseconds(250);

    public static string NameFor(string model) => $"{model}-{RunRecord.NewId()[..NameSuffixLength]}";

    public static void CheckName(string name)
    {
        bool fitsInUrlPath = name is not ("." or "..") && !name.Any(c => char.IsControl(c) || c == '/');
        if (name.Length is 0 or > MaxNameLength || name != name.Trim() || !fitsInUrlPath)
        {
            throw new RunRequestException(
                "A run's name has 1 to 100 characters, with no '/', no control character and no space at either end."
            );
        }
    }

    public async Task SubmitAsync(string name, Bundle bundle)
    {
        CheckName(name);
        Check(bundle.Spec);
        RunTable runs = await store.RunsAsync();
        StoredRun? parent = bundle.Spec.From is { } from ? await FindAsync(from.Run) : null;

        // A fork is paused until it has its checkpoint.
        var epoch = new EpochId(RunRecord.NewId(), 0);
        RunStatus status = parent is null ? RunStatus.Queued : RunStatus.Paused;
        if (!await runs.InsertAsync(epoch.Run, name, QueueOf(bundle.Spec), status, epoch.Number, bundle))
        {
            throw RunRequestException.NameTaken(name);
        }

        if (parent is null)
        {
            return;
        }

        try
        {
            await new CheckpointCopies(store).InheritAsync(parent, bundle.Spec.From!, epoch);
        }
        catch (Exception error) when (error is RunRequestException or DamagedException)
        {
            await store.DeleteRunAsync(epoch.Run);
            throw;
        }

        await ResumeAsync(name, new Amendment());
    }

    public async Task<RunSnapshot> SnapshotAsync(string name, double latest, bool withParts) =>
        await new CheckpointCopies(store).LoadAsync(await FindAsync(name), latest, withParts);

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
        RunTable runs = await store.RunsAsync();
        await runs.ForgetFederatesAsync(run.Id);
        RunStatus status = cluster.Length == 0 ? RunStatus.Running : RunStatus.Queued;
        if (!await runs.SeizeAsync(run, QueueOf(spec), status, spec))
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
        bool hasNoCoordinator = run.Status is RunStatus.Queued or RunStatus.Paused || run.Silence > AbandonedAfter;
        if (hasNoCoordinator && await runs.SeizeAsync(run, run.Cluster, wanted, run.Spec))
        {
            if (wanted == RunStatus.Cancelled)
            {
                await store.KeepOnlyResultAsync(new EpochId(run.Id, run.Epoch + 1), output: []);
            }

            return;
        }

        if (!await runs.RequestAsync(run.Id, request))
        {
            // The run has ended since it was read, so decide again.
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

        await store.DeleteRunAsync(run.Id);
    }

    public async Task<IReadOnlyList<RunView>> ListAsync()
    {
        RunTable runs = await store.RunsAsync();
        List<StoredRun> all = await runs.ListAsync();
        return [.. all.Select(View)];
    }

    /// <summary>Some runs, for a page that has no room for all: those under way, and then the newest.</summary>
    public async Task<RunOverview> OverviewAsync(int count)
    {
        RunTable runs = await store.RunsAsync();
        List<StoredRun> newest = await runs.NewestAsync(count);
        Dictionary<RunStatus, int> counts = (await runs.CountAsync()).ToDictionary();

        // A run whose coordinator is lost is shown with another status than it has in the store.
        foreach (StoredRun run in newest.Where(run => StatusOf(run) != run.Status))
        {
            counts[run.Status] = Math.Max(0, counts.GetValueOrDefault(run.Status) - 1);
            counts[StatusOf(run)] = counts.GetValueOrDefault(StatusOf(run)) + 1;
        }

        return new RunOverview([.. newest.Select(View)], counts);
    }

    /// <summary>The run, or null if there is none of that name.</summary>
    public async Task<RunView?> TryStatusAsync(string name)
    {
        RunTable runs = await store.RunsAsync();
        return await runs.FindAsync(name) is { } run ? View(run) : null;
    }

    public async Task<RunView> StatusAsync(string name) => View(await FindAsync(name));

    public async Task<IReadOnlyList<RunEvent>> EventsAsync(string name, long after)
    {
        RunTable runs = await store.RunsAsync();
        StoredRun run = await FindAsync(name);
        return await runs.Timelines.AfterAsync(run.Id, after);
    }

    public async Task<IReadOnlyList<RunEvent>> LastEventsAsync(string name, int count)
    {
        RunTable runs = await store.RunsAsync();
        StoredRun run = await FindAsync(name);
        return await runs.Timelines.LastAsync(run.Id, count);
    }

    public async Task<RunEnding> EndingAsync(string name)
    {
        StoredRun run = await FindAsync(name);
        if (run.IsActive)
        {
            throw new RunRequestException(
                $"The run '{name}' has no result yet: it is {RunTable.Word(View(run).Status)}."
            );
        }

        RunTable runs = await store.RunsAsync();
        return await runs.EndingAsync(run.Id)
            ?? new RunEnding(ResultDocument.Of(name, new RunOutcome(run.Status), run.Progress), []);
    }

    public async Task CopyOutputAsync(string name, string file, Stream to)
    {
        RunTable runs = await store.RunsAsync();
        StoredRun run = await FindAsync(name);
        RunEnding ending = await EndingAsync(name);
        Segment[] segments = [.. ending.Output.Where(segment => segment.File == file)];
        if (segments.Length == 0)
        {
            throw new RunRequestException($"The run '{name}' has no output '{file}'.", missing: true);
        }

        foreach (Segment segment in segments)
        {
            await to.WriteAsync(await runs.Blobs.GetAsync(run.Id, segment.Hash));
        }
    }

    public async Task<StoredRun> FindAsync(string name)
    {
        RunTable runs = await store.RunsAsync();
        if (await runs.FindAsync(name) is { } found)
        {
            return found;
        }

        string suggestion = Names.Suggest(name, await runs.NamesAsync());
        throw new RunRequestException($"There is no run '{name}' in {store.Address}. {suggestion}", missing: true);
    }

    /// <summary>Repeats the command line's checks, since a run that comes through the API has not had them.</summary>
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
    /// The status to show. If the coordinator is lost, a standing cluster will find another, so the run is recovering.
    ///  A command that died has no successor, so its run
    /// is as good as paused.
    /// </summary>
    private static RunStatus StatusOf(StoredRun run)
    {
        if (!IsUnderWay(run) || MayHaveCoordinator(run))
        {
            return run.Status;
        }

        bool isAbandoned = run.Cluster != ClusterTable.Main && run.Silence > AbandonedAfter;
        return isAbandoned ? RunStatus.Paused : RunStatus.Recovering;
    }

    /// <summary>A standing cluster waits for a coordinator that is only silent, so the catalog does too.</summary>
    private static bool MayHaveCoordinator(StoredRun run) =>
        run.Silence <= (run.Cluster == ClusterTable.Main ? AbandonedAfter : LostAfter);

    private static bool IsUnderWay(StoredRun run) => run.Status is RunStatus.Running or RunStatus.Recovering;

    private static RunView View(StoredRun run)
    {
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
            StatusOf(run),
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

    private string QueueOf(RunSpec spec)
    {
        bool isSolo = spec.Solo && spec.Execution.Protocol.IsSequential() && cluster.Length > 0;
        return isSolo ? ClusterTable.SoloQueueOf(cluster) : cluster;
    }

    /// <summary>
    /// The run, unless a coordinator is working on it. If that is in doubt, waits to see whether it writes again.
    /// </summary>
    private async Task<StoredRun?> IdleAsync(string name)
    {
        StoredRun run = await FindAsync(name);
        while (IsUnderWay(run) && MayHaveCoordinator(run))
        {
            await Task.Delay(PollPeriod);
            TimeSpan silenceBefore = run.Silence;
            run = await FindAsync(name);
            bool hasWritten = run.Silence < silenceBefore;
            if (hasWritten)
            {
                return null;
            }
        }

        return run;
    }
}
