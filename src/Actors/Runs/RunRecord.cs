using System.Collections.Concurrent;
using System.Globalization;
using Warpline.Bundles;
using Warpline.Federating;
using Warpline.Messaging;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>
/// The durable side of a run, as its coordinator sees it. A run with no store keeps all this in memory; a run in one
/// process enters its store only when it first has something to keep.
/// </summary>
internal sealed class RunRecord
{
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
        Output = new OutputSpool(
            async bytes => await (await RunsAsync()).PutAsync(Id, bytes),
            async hash => await (await RunsAsync()).GetAsync(Id, hash)
        );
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

    /// <summary>Where the federates of a run with no store meet it.</summary>
    public Exchange? Exchange { get; init; }

    public bool IsDurable => store is not null;

    public bool IsInStore => entering is { IsCompletedSuccessfully: true };

    public OutputSpool Output { get; }

    public RunProgress Progress { get; private set; } = new();

    public CheckpointInfo[] Checkpoints { get; private set; } = [];

    /// <summary>
    /// What a user has asked: through the store, or in this process. A cancel is not taken back by a pause.
    /// </summary>
    public RunRequest Request
    {
        get => fenced ? throw new FencedException() : request;
        set => request = value > request ? value : request;
    }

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
            entered = entering = entering is null or { IsFaulted: true } ? Task.Run(EnterAsync) : entering;
        }

        await entered;
        return await store!.RunsAsync();
    }

    public async Task<EpochId> BeginEpochAsync(RunStatus status, RunProgress progress)
    {
        await publishing;
        if (IsInStore)
        {
            await (await RunsAsync()).BeginEpochAsync(new EpochId(Id, epoch + 1), status, progress, Lease);
        }

        epoch++;
        Progress = progress;
        return Epoch;
    }

    public void Note(RunEventKind kind, string text)
    {
        var entry = new RunEvent(DateTimeOffset.UtcNow, kind, Progress.Gvt, text);
        if (IsDurable)
        {
            unwritten.Enqueue(entry);
        }

        Noted?.Invoke(entry);
    }

    /// <summary>Publishes progress in the background. The run does not wait for a store that is slow or away.</summary>
    public void Publish(RunStatus status, RunProgress progress)
    {
        Progress = progress;
        Progressed?.Invoke(status, progress);
        if (IsInStore && publishing.IsCompleted)
        {
            publishing = TryPublishAsync(status, progress);
        }
    }

    /// <summary>Publishes progress that must not be skipped. The task ends when it is stored or has failed.</summary>
    public Task PublishAsync(RunStatus status, RunProgress progress)
    {
        Progress = progress;
        Progressed?.Invoke(status, progress);
        return publishing = IsInStore ? AfterAsync(publishing) : publishing;

        async Task AfterAsync(Task earlier)
        {
            await earlier;
            await TryPublishAsync(status, progress);
        }
    }

    /// <summary>
    /// Shows that the run is in hand, and hears requests, while a large model is built, copied or restored.
    /// </summary>
    public IDisposable KeepAlive()
    {
        var timer = new PeriodicTimer(TimeSpan.FromSeconds(1));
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
                var manifest = Json.Read<Manifest>(
                    await (await SnapshotsAsync()).LoadAsync(newest.Id, 0, cancellation)
                );
                foreach (Segment last in manifest.Output.Reverse().DistinctBy(segment => segment.File))
                {
                    await (await RunsAsync()).GetAsync(Id, last.Hash);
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

    public async Task DiscardCheckpointAsync(string why)
    {
        CheckpointInfo damaged = Checkpoints[0];
        await KeepAsync(Epoch, Checkpoints[1..]);
        Note(
            RunEventKind.Warning,
            string.Create(
                CultureInfo.InvariantCulture,
                $"The checkpoint at time {damaged.Time:G6} is damaged: {why}. "
                    + $"Falling back to "
                    + $"{(Checkpoints.Length == 0 ? "the start" : $"the one before, at time {Checkpoints[0].Time:G6}")}."
            )
        );
    }

    /// <summary>
    /// Makes a checkpoint the newest, once its parts are written. The one before is kept, and all others go.
    /// </summary>
    public async Task CommitAsync(EpochId of, Manifest manifest, CancellationToken cancellation)
    {
        await (await SnapshotsAsync()).SaveAsync(manifest.Id, 0, Json.WriteBytes(manifest), cancellation);
        cancellation.ThrowIfCancellationRequested();
        await KeepAsync(of, [new CheckpointInfo(manifest.Id, manifest.Time), .. Checkpoints.Take(1)]);
    }

    /// <summary>Records how the run ended. It must be in the store.</summary>
    public async Task EndAsync(RunOutcome outcome, bool keepCheckpoints)
    {
        await publishing;
        RunTable runs = await RunsAsync();
        await WriteNotesAsync(runs);
        Progress = Progress with { AtRest = true, Nodes = [] };
        await runs.EndAsync(
            Epoch,
            outcome.Status,
            Progress,
            new RunEnding(ResultDocument.Of(Name, outcome, Progress), await Output.StoreAsync(Output.Pieces))
        );
        if (!keepCheckpoints)
        {
            await KeepAsync(Epoch, []);
        }
    }

    private async Task KeepAsync(EpochId of, CheckpointInfo[] checkpoints)
    {
        await (await RunsAsync()).KeepAsync(of, checkpoints);
        Checkpoints = checkpoints;
    }

    private async Task EnterAsync()
    {
        if (!await (await store!.RunsAsync()).InsertAsync(Id, Name, "", RunStatus.Running, epoch, pack!()))
        {
            throw RunCatalog.NameTaken(Name);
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
            // The next checkpoint says so; the notes wait.
        }
    }

    private async Task TryBeatAsync()
    {
        try
        {
            Request = await (await RunsAsync()).BeatAsync(Epoch);
        }
        catch (StoreException)
        {
            // The next beat may get through.
        }
    }

    private async Task WriteNotesAsync(RunTable runs)
    {
        for (; unwritten.TryPeek(out RunEvent? entry); unwritten.TryDequeue(out _))
        {
            await runs.AppendAsync(Id, entry);
        }
    }
}
