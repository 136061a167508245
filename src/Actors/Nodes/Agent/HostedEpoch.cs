using System.Diagnostics;
using Akka.Actor;
using Akka.Configuration;
using Warpline.Checkpoints;
using Warpline.Execution;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Processes;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;
using Warpline.Types;

namespace Warpline.Nodes;

/// <summary>One node's share of one epoch: its LPs, from their creation to their end.</summary>
/// <param name="system">The node's actor system.</param>
/// <param name="services">What the node's process provides.</param>
/// <param name="order">The coordinator's request for this epoch.</param>
/// <param name="replaces">Whether the node has hosted an epoch before.</param>
/// <param name="orphaned">Called if the epoch's coordinator stops.</param>
internal sealed class HostedEpoch(
    ActorSystem system,
    NodeServices services,
    Prepare order,
    bool replaces,
    Action orphaned
) : IDisposable
{
    /// <summary>Up to this many LPs report for themselves; a relay would only add a hop.</summary>
    private const int DirectReporters = 2;

    private readonly CancellationTokenSource ended = new();
    private readonly Config config = system.Settings.Config.GetConfig("warpline.lp");
    private readonly IActorRef coordinator = system.Resolve(order.Coordinator);
    private LpHandle[] lps = [];
    private IActorRef? relay;
    private Watchdog? watchdog;
    private List<CheckpointPart>[] copies = [];

    public EpochId Id => order.Epoch;

    public LpLoad[] Loads => [.. lps.Select(lp => lp.Load)];

    public Exception? Fault => lps.Select(lp => lp.Fault).FirstOrDefault(fault => fault is not null);

    /// <inheritdoc cref="Watchdog.Hang"/>
    public string? Hang => watchdog?.Hang;

    public async Task<Prepared> PrepareAsync()
    {
        if (!coordinator.IsNear())
        {
            _ = WatchCoordinatorAsync();
        }

        // Leave the node actor's thread, so that it can answer other calls meanwhile.
        await Task.Yield();
        ModelPlan plan = await services.LoadPlan(Id.Run);

        // The last epoch's components are garbage now; without this, both would be in memory at once.
        if (replaces)
        {
            GC.Collect();
        }

        Tuning tuning = system.Settings.Config.TuningOf(order.Execution.Tune) with { Demoted = order.Demoted };
        var partition = new Partition(order.Lps, order.Runs);
        var terms = new EpochTerms(Id.Number, plan, order.Execution.Protocol, partition, tuning);
        var factory = new LpFactory(terms, Environment.ProcessorCount);

        // The field is emptied when the epoch ends, which may happen at any moment.
        LpHandle[] made =
        [
            .. Enumerable.Range(order.FirstLp, order.LpCount).Select(lp => new LpHandle(Id, factory, lp)),
        ];
        lps = made;
        watchdog = new Watchdog(made, config);
        _ = watchdog.RunAsync(ended.Token);
        ended.Token.Register(() => Array.ForEach(made, lp => lp.Stop()));
        foreach (LpHandle lp in made)
        {
            services.StartLp(lp);
        }

        IActorRef[] actors = await Task.WhenAll(made.Select(lp => lp.Actor));
        if (order.Checkpoint is not null)
        {
            await RestoreAsync(factory.Node.Partition, order.Checkpoint);
        }

        if (actors.Length > DirectReporters)
        {
            relay = system.ActorOf(
                new Props(typeof(RelayActor), [actors, made[0]]).WithDispatcher(Settings.LpDispatcher)
            );
            ended.Token.Register(() => system.Stop(relay));
        }

        return new Prepared([.. actors.Select(system.PathOf)], relay is null ? null : system.PathOf(relay));
    }

    public async Task<Done> BeginAsync(Begin begin)
    {
        IActorRef[] peers = [.. begin.Lps.Select(system.Resolve)];
        relay?.Tell(new RelayActor.Attach(coordinator, begin.Reporter));
        bool allNear = peers.All(peer => peer.IsNear()) && coordinator.IsNear();
        long turn = Ticks(peers.Length == 1 ? "lone-turn-time" : "turn-time");
        long sync = Ticks(allNear ? "sync-time" : "remote-sync-time");
        IActorRef[] own = peers[order.FirstLp..(order.FirstLp + order.LpCount)];
        IActorRef parent = relay ?? coordinator;
        int firstReporter = relay is null ? begin.Reporter : 0;
        bool fresh = order.Checkpoint is null;
        for (int i = 0; i < own.Length; i++)
        {
            own[i].Tell(new LpActor.Introduction(peers, parent, firstReporter + i, fresh, turn, sync));
        }

        // Nothing is lost within a process, so only LPs with far peers need to know that time passes.
        if (!allNear)
        {
            _ = TickAsync(own);
        }

        // An LP answers this only after it has handled its introduction.
        await AskAllAsync(lps, _ => true);
        return new Done();
    }

    public async Task<Captured> CaptureAsync(CaptureKind kind)
    {
        if (kind == CaptureKind.Load)
        {
            return new Captured([], await MeasureLoadsAsync());
        }

        if (kind == CaptureKind.Checkpoint && await CopyAsync() is { } whyNot)
        {
            throw new UnsaveableException(whyNot);
        }

        Totals[] totals = await AskAllAsync(lps, engine => Totals.Of(engine, cells: kind == CaptureKind.Result));
        return new Captured(Totals.Sum(totals).ToBytes(), []);
    }

    public async Task<LiveSnapshotTaken> TakeLiveSnapshotAsync(double gvt)
    {
        LiveSnapshot[] snapshots = await AskAllAsync(lps, engine => LiveSnapshot.Of(engine, gvt));
        return new LiveSnapshotTaken(LiveSnapshot.Sum(snapshots));
    }

    /// <summary>Writes the copies that the last capture made, while the LPs go on.</summary>
    public async Task<Written> WriteAsync(string checkpoint)
    {
        Queue<CheckpointPart> parts = TakeCopies();
        await Task.Yield();
        SnapshotStore store = await services.Snapshots();
        List<PartInfo> written = [];
        while (parts.TryDequeue(out CheckpointPart? part))
        {
            // Each node numbers its parts from its first LP, so no two clash, and none clashes with the manifest.
            long number = ((long)order.FirstLp << 32) + written.Count + 1;
            await store.SaveAsync(checkpoint, number, part.Bytes, ended.Token);
            written.Add(new PartInfo(number, part.First, part.Last));
        }

        return new Written([.. written]);
    }

    public void Dispose()
    {
        ended.Cancel();
        lps = [];
        copies = [];
        watchdog = null;
    }

    /// <summary>Runs a function on each LP's own thread.</summary>
    private static Task<T[]> AskAllAsync<T>(LpHandle[] handles, Func<LpEngine, T> function) =>
        Task.WhenAll(handles.Select(lp => lp.AskAsync(process => function(process.Engine))));

    /// <summary>
    /// An exception on an LP's thread would stop the LP, so the reason for a failure is returned instead.
    /// </summary>
    private static (List<CheckpointPart> Parts, string? WhyNot) TryCapture(LpEngine engine)
    {
        try
        {
            return (CheckpointPart.Capture(engine), null);
        }
        catch (UnsaveableException error)
        {
            return ([], error.Message);
        }
    }

    /// <summary>Whether a part may hold any of an LP's components.</summary>
    private static bool Overlaps(PartInfo part, Partition partition, int lp) =>
        partition.RangesOf(lp).Any(range => range.First <= part.Last && part.First < range.First + range.Count);

    /// <summary>Copies every LP's state. Returns why that cannot be done, or null.</summary>
    private async Task<string?> CopyAsync()
    {
        (List<CheckpointPart> Parts, string? WhyNot)[] captured = await AskAllAsync(lps, TryCapture);
        string? whyNot = captured.Select(lp => lp.WhyNot).FirstOrDefault(reason => reason is not null);
        copies = whyNot is null ? [.. captured.Select(lp => lp.Parts)] : [];
        return whyNot;
    }

    /// <summary>
    /// The copies, joined into parts. Nothing else refers to them, so each is freed once it is written.
    /// </summary>
    private Queue<CheckpointPart> TakeCopies()
    {
        List<CheckpointPart>[] byLp = Interlocked.Exchange(ref copies, []);
        return new Queue<CheckpointPart>(CheckpointPart.Coalesce(byLp.SelectMany(parts => parts)));
    }

    private async Task<double[]> MeasureLoadsAsync()
    {
        double[] loads = LoadMap.Empty(lps[0].Node.Plan.Components);

        // One LP at a time, since they all add to the same array.
        foreach (LpHandle lp in lps)
        {
            await lp.AskAsync(process =>
                LoadMap.Add(
                    loads,
                    process.Engine.Plan.Components,
                    process.Engine.Components.Members,
                    process.Engine.Counters.Processed,
                    lp.Load.BusySeconds
                )
            );
        }

        return loads;
    }

    private long Ticks(string path) => (long)(config.Duration(path).TotalSeconds * Stopwatch.Frequency);

    private async Task RestoreAsync(Partition partition, string checkpoint)
    {
        SnapshotStore store = await services.Snapshots();
        int restored = 0;
        foreach (PartInfo info in order.Parts)
        {
            LpHandle[] concerned = [.. lps.Where(lp => Overlaps(info, partition, lp.Lp))];
            if (concerned.Length == 0)
            {
                continue;
            }

            byte[] bytes = await store.LoadAsync(checkpoint, info.Number, ended.Token);
            var part = new CheckpointPart(info.First, info.Last, bytes);
            int[] counts = await AskAllAsync(concerned, part.Restore);
            restored += counts.Sum();
        }

        if (restored != lps.Sum(lp => partition.CountOf(lp.Lp)))
        {
            throw new DamagedException("it does not hold every component exactly once");
        }
    }

    /// <summary>
    /// Ends the epoch when its coordinator stops. One that died cannot say that its epoch is over, and its successor
    /// may never send this node another.
    /// </summary>
    private async Task WatchCoordinatorAsync()
    {
        Task stopped = coordinator.WatchAsync(ended.Token);
        await stopped.ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
        orphaned();
    }

    private async Task TickAsync(IActorRef[] own)
    {
        while (!ended.IsCancellationRequested)
        {
            await Task.Delay(config.Duration("tick"));
            foreach (IActorRef lp in own)
            {
                lp.Tell(LpActor.Tick.Instance);
            }
        }
    }
}
