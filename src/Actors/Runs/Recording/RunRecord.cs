using System.Collections.Concurrent;
using System.Text;
using System.Text.Json.Nodes;
using Warpline.Bundles;
using Warpline.Federating;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// The durable side of a run, as its coordinator sees it. A run with no store keeps all this in memory; a run in one
/// process enters its store only when it first has something to keep.
/// </summary>
internal sealed class RunRecord
{
    private static readonly TimeSpan HeartbeatPeriod = TimeSpan.FromSeconds(1);

    private readonly Store? store;
    private readonly Func<Bundle>? pack;
    private readonly ConcurrentQueue<RunEvent> unwritten = new();
    private readonly Lock gate = new();
    private Task? entering;
    private Task publishing = Task.CompletedTask;
    private int epoch;
    private volatile bool fenced;
    private volatile RunRequest request;

    /// <summary>A new run. <paramref name="pack"/> is called if it enters the store.</summary>
    public RunRecord(string name, Store? store = null, Func<Bundle>? pack = null)
    {
        Name = name;
        this.store = store;
        this.pack = pack;
        Output = new OutputSpool(store is null ? null : PutBlobAsync, GetBlobAsync);
    }

    /// <summary>A run that is in the store already.</summary>
    public RunRecord(StoredRun run, Store store)
        : this(run.Name, store)
    {
        Id = run.Id;
        epoch = run.Epoch;
        request = run.Request;
        Progress = run.Progress;
        Checkpoints = run.Checkpoints;
        entering = Task.CompletedTask;
    }

    public string Id { get; } = NewId();

    public string Name { get; }

    /// <summary>On a cluster, the lease that must be held to begin an epoch.</summary>
    public (string Name, string Owner)? Lease { get; init; }

    public Store? Store => store;

    /// <summary>The exchange of a run that has federates and no store.</summary>
    public Exchange? Exchange { get; init; }

    public bool IsDurable => store is not null;

    public bool IsInStore => entering is { IsCompletedSuccessfully: true };

    public OutputSpool Output { get; }

    public RunProgress Progress { get; private set; } = new();

    public CheckpointInfo[] Checkpoints { get; private set; } = [];

    /// <summary>
    /// What a user has asked: through the store, or in this process. A cancel is not taken back by a pause.
    /// </summary>
    /// <exception cref="FencedException">Another coordinator has taken the run over.</exception>
    public RunRequest Request
    {
        get => fenced ? throw new FencedException() : request;
        set => request = value > request ? value : request;
    }

    /// <summary>Called with each new entry of the timeline.</summary>
    public Action<RunEvent>? Noted { get; set; }

    public Action<RunStatus, RunProgress>? Progressed { get; set; }

    private EpochId Epoch => new(Id, epoch);

    public static string NewId() => Guid.NewGuid().ToString("N");

    public Task<SnapshotStore> SnapshotsAsync() => store!.SnapshotsAsync();

    /// <summary>The log of the run's federates. It puts the run in its store, where they look for it.</summary>
    public async Task<Exchange> ExchangeAsync()
    {
        if (store is null)
        {
            return Exchange ?? throw TimeManager.CannotJoin();
        }

        await RunsAsync();
        return new StoreExchange(await store.DatabaseAsync(), Id);
    }

    /// <summary>The table of runs, with this run in it.</summary>
    public async Task<RunTable> RunsAsync()
    {
        Task entered;
        lock (gate)
        {
            if (entering is null or { IsFaulted: true })
            {
                entering = Task.Run(EnterAsync);
            }

            entered = entering;
        }

        await entered;
        return await store!.RunsAsync();
    }

    public async Task<EpochId> BeginEpochAsync(RunStatus status, RunProgress progress)
    {
        await publishing;
        CheckpointInfo[] checkpoints = [];
        if (IsInStore)
        {
            RunTable runs = await RunsAsync();
            checkpoints = await runs.BeginEpochAsync(new EpochId(Id, epoch + 1), status, progress, Lease);
        }

        lock (gate)
        {
            epoch++;
            Checkpoints = checkpoints;
        }

        Progress = progress;
        return Epoch;
    }

    /// <summary>Adds an entry to the timeline. It is stored with the next progress.</summary>
    public void Note(RunEventKind kind, string text)
    {
        var entry = new RunEvent(DateTimeOffset.UtcNow, kind, Progress.Gvt, text);
        // While the store is away, no more entries wait for it than it would keep.
        if (IsDurable && unwritten.Count < TimelineTable.MaxEntries)
        {
            unwritten.Enqueue(entry);
        }

        Noted?.Invoke(entry);
    }

    /// <summary>Publishes progress in the background. The run does not wait for a store that is slow or away.</summary>
    /// <param name="status">The run's status.</param>
    /// <param name="progress">Its progress.</param>
    /// <param name="isForStore">False leaves the store out, unless the timeline has a new entry.</param>
    public void Publish(RunStatus status, RunProgress progress, bool isForStore = true)
    {
        Progress = progress;
        Progressed?.Invoke(status, progress);
        if (IsInStore && publishing.IsCompleted && (isForStore || !unwritten.IsEmpty))
        {
            publishing = TryPublishAsync(status, progress);
        }
    }

    /// <summary>Publishes progress that must not be skipped. The task ends when it is stored or has failed.</summary>
    public Task PublishAsync(RunStatus status, RunProgress progress)
    {
        Progress = progress;
        Progressed?.Invoke(status, progress);
        if (IsInStore)
        {
            publishing = AfterAsync(publishing);
        }

        return publishing;

        async Task AfterAsync(Task earlier)
        {
            await earlier;
            await TryPublishAsync(status, progress);
        }
    }

    /// <summary>
    /// Sends heartbeats until it is disposed of. They show that the run has a coordinator, and fetch users' requests,
    /// while no progress is published because a large model is being built, copied or restored.
    /// </summary>
    public IDisposable KeepAlive()
    {
        var timer = new PeriodicTimer(HeartbeatPeriod);
        _ = Task.Run(async () =>
        {
            while (await timer.WaitForNextTickAsync())
            {
                if (IsInStore)
                {
                    await TryBeatAsync();
                }
            }
        });
        return timer;
    }

    /// <summary>The newest checkpoint whose manifest and newest output can be read, or null.</summary>
    public async Task<Manifest?> LoadCheckpointAsync(CancellationToken cancellation)
    {
        while (Checkpoints is [var newest, ..])
        {
            try
            {
                SnapshotStore snapshots = await SnapshotsAsync();
                ReadOnlyMemory<byte> bytes = await snapshots.LoadAsync(
                    newest.Id,
                    Manifest.SnapshotNumber,
                    new SnapshotCodec(),
                    cancellation
                );
                Manifest manifest = Json.Read<Manifest>(bytes.Span);
                foreach (Segment last in manifest.Output.Reverse().DistinctBy(segment => segment.File))
                {
                    // Reading a blob checks it.
                    await GetBlobAsync(last.Hash);
                }

                return manifest;
            }
            catch (DamagedException damage)
            {
                await DiscardCheckpointAsync(damage.Message);
            }
        }

        return null;
    }

    /// <summary>Drops the newest checkpoint, which is damaged, and warns of that.</summary>
    public async Task DiscardCheckpointAsync(string why)
    {
        CheckpointInfo damaged = Checkpoints[0];
        await KeepAsync(Epoch, Checkpoints[1..]);
        string fallback = Checkpoints is [var earlier, ..]
            ? FormattableString.Invariant($"the one before, at time {earlier.Time:G6}")
            : "the start";
        Note(
            RunEventKind.Warning,
            FormattableString.Invariant(
                $"The checkpoint at time {damaged.Time:G6} is damaged: {why}. Falling back to {fallback}."
            )
        );
    }

    /// <summary>
    /// Readies the store for a checkpoint. That deletes the parts that an earlier failure left behind, which may be
    /// what fills the disk.
    /// </summary>
    public async Task PrepareForCheckpointAsync(EpochId of)
    {
        await RunsAsync();
        await KeepAsync(of, Checkpoints);
        Database database = await store!.DatabaseAsync();
        await database.MigrateAsync();
    }

    /// <summary>
    /// Makes a checkpoint the newest, once its parts are written. The one before is kept, and all others go.
    /// </summary>
    public async Task CommitAsync(EpochId of, Manifest manifest, CancellationToken cancellation)
    {
        SnapshotStore snapshots = await SnapshotsAsync();
        await snapshots.SaveAsync(
            manifest.Id,
            Manifest.SnapshotNumber,
            Json.WriteBytes(manifest),
            new SnapshotCodec(),
            cancellation
        );
        cancellation.ThrowIfCancellationRequested();
        await KeepAsync(of, [new CheckpointInfo(manifest.Id, manifest.Time), .. Checkpoints.Take(1)]);
    }

    /// <summary>
    /// The result of a run that has ended with these totals, whether or not it has finished. Its last progress must be
    /// published.
    /// </summary>
    public RunResult Conclude(Plans.ModelPlan plan, Statistics.Totals totals, double end, LastEvent? stop = null)
    {
        var result = new RunResult(plan, totals, Progress.Execution, end, stop);
        Progress = Progress with { Execution = result.Execution };

        // The series stays out of the last checkpoint, since a run that is extended writes all of it again.
        if (result.Series.Count > 0)
        {
            Output.Add(Statistics.Series.FileName, Encoding.UTF8.GetBytes(Statistics.Series.ToCsv(result.Series)));
        }

        return result;
    }

    /// <summary>Records how the run ended. It must be in the store.</summary>
    public async Task EndAsync(RunOutcome outcome, bool isResumable)
    {
        await publishing;
        RunTable runs = await RunsAsync();
        await WriteNotesAsync(runs);
        Progress = Progress with { AtRest = true, Nodes = [], Owner = null, Losses = null };
        JsonObject result = ResultDocument.Of(Name, outcome, Progress);
        Segment[] output = await Output.StoreAsync(Output.Pieces);
        await runs.EndAsync(Epoch, outcome.Status, Progress, new RunEnding(result, output));
        if (!isResumable)
        {
            await store!.KeepOnlyResultAsync(Epoch, output);
            Checkpoints = [];
        }
    }

    private async Task<string> PutBlobAsync(byte[] bytes)
    {
        RunTable runs = await RunsAsync();
        return await runs.Blobs.PutAsync(Id, bytes);
    }

    private async Task<byte[]> GetBlobAsync(string hash)
    {
        RunTable runs = await RunsAsync();
        return await runs.Blobs.GetAsync(Id, hash);
    }

    private async Task KeepAsync(EpochId of, CheckpointInfo[] checkpoints)
    {
        List<StoredSnapshot> unwanted = await store!.Checkpoints.RecordAsync(of, checkpoints);

        // The write of an epoch that has ended may still be under way. The next epoch has read the list for itself.
        lock (gate)
        {
            if (of == Epoch)
            {
                Checkpoints = checkpoints;
            }
        }

        await store.Checkpoints.TryDeleteAsync(unwanted);
    }

    private async Task EnterAsync()
    {
        RunTable runs = await store!.RunsAsync();
        if (!await runs.InsertAsync(Id, Name, cluster: "", RunStatus.Running, epoch, pack!()))
        {
            throw RunRequestException.NameTaken(Name);
        }
    }

    private async Task TryPublishAsync(RunStatus status, RunProgress progress)
    {
        try
        {
            RunTable runs = await RunsAsync();
            Request = await runs.PublishAsync(Epoch, status, progress);
            await WriteNotesAsync(runs);
        }
        catch (FencedException)
        {
            fenced = true;
        }
        catch (StoreException)
        {
            // The next checkpoint reports the outage. The notes stay queued until the store is back.
        }
    }

    private async Task TryBeatAsync()
    {
        try
        {
            RunTable runs = await RunsAsync();
            Request = await runs.BeatAsync(Epoch);
        }
        catch (StoreException)
        {
            // The next beat may get through.
        }
    }

    private async Task WriteNotesAsync(RunTable runs)
    {
        // An entry leaves the queue only once it is stored.
        while (unwritten.TryPeek(out RunEvent? entry))
        {
            await runs.Timelines.AppendAsync(Id, entry);
            unwritten.TryDequeue(out _);
        }
    }
}
