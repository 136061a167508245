using System.Diagnostics;
using Akka.Actor;
using Akka.Configuration;
using Warpline.Dispatch;
using Warpline.Hosting;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>One node's share of one epoch: its LPs, from their creation to their end.</summary>
/// <param name="system">The node's actor system.</param>
/// <param name="services">What the node's process provides.</param>
/// <param name="order">The coordinator's request for this epoch.</param>
/// <param name="predecessor">
/// Completes when the LPs of the node's last epoch have stopped. Null if it has had none.
/// </param>
/// <param name="orphaned">Called if the epoch's coordinator stops.</param>
internal sealed class HostedEpoch(
    ActorSystem system,
    NodeServices services,
    Prepare order,
    Task? predecessor,
    Action orphaned
) : IDisposable
{
    /// <summary>Up to this many LPs report for themselves; a relay would only add a hop.</summary>
    private const int DirectReporters = 2;

    /// <summary>How long the last epoch's LPs are waited for. One whose handler hangs may never stop.</summary>
    private static readonly TimeSpan PredecessorTimeout = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource ended = new();
    private readonly Config config = system.Settings.Config.GetConfig("warpline.lp");
    private readonly IActorRef coordinator = system.Resolve(order.Coordinator);
    private LpHandle[] lps = [];
    private IActorRef? relay;
    private Watchdog? watchdog;
    private NodeCheckpoints? checkpoints;
    private ModelPlan? plan;
    private int components;

    public EpochId Id => order.Epoch;

    /// <summary>Once the epoch has ended, this completes when its LPs have stopped.</summary>
    public Task Stopped => Task.WhenAll(lps.Select(lp => lp.Released));

    public LpLoad[] Loads => [.. lps.Select(lp => lp.Load)];

    public Exception? Fault => lps.Select(lp => lp.Fault).FirstOrDefault(fault => fault is not null);

    /// <inheritdoc cref="Watchdog.Hang"/>
    public string? Hang => watchdog?.Hang;

    private ModelPlan Plan => plan ?? throw new OperationCanceledException();

    public SetUp? SetUp => plan?.SetUp;

    /// <summary>The components that its LPs have left, once they have been told to.</summary>
    public Handover? Handover { get; private set; }

    /// <summary>The components that come from other nodes, if any do.</summary>
    public Arrivals? Arrivals { get; set; }

    /// <param name="from">The components to take over, if the order says so.</param>
    public async Task<Prepared> PrepareAsync(Handover? from)
    {
        if (!coordinator.IsNear())
        {
            _ = WatchCoordinatorAsync();
        }

        // Leave the node actor's thread, so that it can answer other calls meanwhile.
        await Task.Yield();
        ModelPlan model = from?.Node.Plan ?? await services.LoadPlan(Id.Run);

        // The last epoch's components are garbage now; without this, both would be in memory at once.
        if (predecessor is not null && from is null)
        {
            await predecessor
                .WaitAsync(PredecessorTimeout)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding);
            GC.Collect();
        }

        Tuning tuning = system.Settings.Config.TuningOf(order.Execution.Tune) with
        {
            Demoted = order.Demoted,
            Last = order.Last,
            IsAutomatic = order.IsAutomatic,
        };
        var partition = new Partition(order.Lps, order.Runs);
        var terms = new EpochTerms(Id.Tag, model, order.Execution.Protocol, partition, tuning)
        {
            Lookahead = order.Lookahead,
        };
        Range? own = order.LpCount == order.Lps ? null : order.FirstLp..(order.FirstLp + order.LpCount);
        components = Enumerable.Range(order.FirstLp, order.LpCount).Sum(partition.CountOf);
        if (from is null)
        {
            MemoryEstimate.Check(
                model,
                (double)components / model.Components,
                GC.GetGCMemoryInfo().TotalAvailableMemoryBytes
            );
            model.SetUp.UseAllCores();
        }

        var factory = new LpFactory(terms, Environment.ProcessorCount, from, own);
        if (from is null)
        {
            model.SetUp.Begin("Making components", components);
        }

        lps = [.. Enumerable.Range(order.FirstLp, order.LpCount).Select(lp => new LpHandle(Id, factory, lp))];
        plan = model;
        checkpoints = new NodeCheckpoints(lps, services.Snapshots, ended.Token);
        watchdog = new Watchdog(lps, config, tuning.Memory);
        _ = watchdog.RunAsync(ended.Token);

        // The epoch may end at any moment, even before this.
        ended.Token.Register(Stop);
        foreach (LpHandle lp in lps)
        {
            services.StartLp(lp);
        }

        IActorRef[] actors = await Task.WhenAll(lps.Select(lp => lp.Actor));
        factory.Node.Predecessor = null;
        if (order.Checkpoint is not null)
        {
            model.SetUp.Begin("Loading the checkpoint");
            await checkpoints.RestoreAsync(order.Checkpoint, order.Parts, partition, order.Inheritance);
        }

        if (order.IsNewcomer)
        {
            await lps.AskAllAsync(engine =>
            {
                engine.Pending.Queue.Reserve((long)(order.EventsPerComponent * partition.CountOf(engine.Lp)));
                return true;
            });
            Arrivals = new Arrivals(Id, lps);
        }
        else if (Arrivals is not null)
        {
            await Arrivals.RestoreSpooledAsync(lps);
        }

        if (actors.Length > DirectReporters)
        {
            relay = system.ActorOf(RelayActor.Props);
            ended.Token.Register(() => system.Stop(relay));
        }

        foreach (IActorRef actor in relay is null ? actors : [.. actors, relay])
        {
            if (Lanes.Of(system)?.Admit(actor) is { } admission)
            {
                ended.Token.Register(admission.Dispose);
            }
        }

        return new Prepared([.. actors.Select(system.PathOf)], relay is null ? null : system.PathOf(relay));
    }

    public async Task<Done> BeginAsync(Begin begin)
    {
        if ((Arrivals?.Restored ?? 0) != order.Arrivals)
        {
            throw new InvalidDataException($"{Arrivals?.Restored ?? 0} of {order.Arrivals} components have arrived.");
        }

        IActorRef[] peers = [.. begin.Lps.Select(system.Resolve)];

        // A node is known by its first LP.
        Dictionary<Address, int> firstLps = [];
        int[] nodeOfLp =
        [
            .. peers.Select(
                (peer, lp) => peer.IsNear() ? Channels.ITransport.OwnNode : FirstLpAt(peer.Path.Address, lp)
            ),
        ];
        bool allNear = peers.All(peer => peer.IsNear()) && coordinator.IsNear();
        string turnSetting = order.LpCount == 1 ? "remote-turn-time" : "turn-time";
        long turn = Ticks(peers.Length == 1 ? "lone-turn-time" : turnSetting);
        long sync = Ticks(allNear ? "sync-time" : "remote-sync-time");

        // A node's LPs share its writes to each other node.
        int stripes = Lanes.StripesFor(Math.Min(order.LpCount, Environment.ProcessorCount), begin.Nodes - 1);
        int writes = stripes * Math.Max(1, begin.Nodes - 1);
        long? syncCost = allNear ? null : Ticks("remote-message-time") * writes / order.LpCount;
        IActorRef[] own = peers[order.FirstLp..(order.FirstLp + order.LpCount)];
        relay?.Tell(new RelayActor.Attach(own, lps[0], Plan.Codec, coordinator, begin.Reporter));
        IActorRef parent = relay ?? coordinator;
        int firstReporter = relay is null ? begin.Reporter : 0;
        bool fresh = order is { Checkpoint: null, TakesOver: false, IsNewcomer: false };
        Plan.SetUp.Begin(fresh ? "Starting components" : null, components);
        for (int i = 0; i < own.Length; i++)
        {
            own[i]
                .Tell(
                    new LpActor.Introduction(
                        peers,
                        nodeOfLp,
                        parent,
                        firstReporter + i,
                        fresh,
                        turn,
                        sync,
                        syncCost,
                        i % stripes
                    )
                    {
                        IsFirstOfNode = i == 0,
                    }
                );
        }

        // Nothing is lost within a process, so only LPs with far peers need to know that time passes.
        if (!allNear)
        {
            _ = TickAsync(own);
        }

        // An LP answers this only after it has handled its introduction.
        await lps.AskAllAsync(_ => true);
        Plan.SetUp.Begin(stage: null);
        return new Done();

        int FirstLpAt(Address node, int lp) => firstLps.TryAdd(node, lp) ? lp : firstLps[node];
    }

    public async Task<Captured> DepartAsync(Depart depart)
    {
        using var sender = new ComponentSender(depart, services.Connect);
        Totals left = await sender.SendAsync(lps, ended.Token);
        return new Captured(left.ToBytes(), []);
    }

    public async Task<Captured> CaptureAsync(Capture capture)
    {
        CaptureKind kind = capture.Kind;
        if (kind == CaptureKind.Load)
        {
            return await LoadMeter.MeasureAsync(lps, Plan.Components, hasPeers: order.LpCount < order.Lps);
        }

        if (kind == CaptureKind.SavingCost)
        {
            SavingCost?[] costs = await lps.AskAllAsync(SavingCost.Of);
            return new Captured([], []) { SavingCost = costs.MaxBy(cost => cost?.Weight) };
        }

        if (kind == CaptureKind.Handover)
        {
            return await HandOverAsync();
        }

        if (kind == CaptureKind.Checkpoint)
        {
            await checkpoints!.CopyAsync();
        }

        Totals[] totals = await lps.AskAllAsync(engine =>
            capture.End is { } end ? Totals.AtEnd(engine, end) : Totals.Of(engine, cells: kind == CaptureKind.Result)
        );
        return new Captured(Totals.Sum(totals).ToBytes(), []);
    }

    public async Task<LiveSnapshotTaken> TakeLiveSnapshotAsync(double gvt)
    {
        LiveSnapshot[] snapshots = await lps.AskAllAsync(engine => LiveSnapshot.Of(engine, gvt));
        return new LiveSnapshotTaken(LiveSnapshot.Sum(snapshots));
    }

    /// <summary>Writes the copies that the last capture made, while the LPs go on.</summary>
    public async Task<Written> WriteAsync(string checkpoint) => new(await checkpoints!.WriteAsync(checkpoint));

    public void Dispose() => ended.Cancel();

    private async Task<Captured> HandOverAsync()
    {
        (Totals Totals, RetiredLp Lp)[] retired = await Task.WhenAll(
            lps.Select(lp =>
                lp.AskAsync(
                    process => (Totals.ApartFromComponents(process.Engine), process.Engine.Retire()),
                    retires: true
                )
            )
        );
        Handover = new Handover([.. retired.Select(one => one.Lp)]);
        return new Captured(Totals.Sum(retired.Select(one => one.Totals)).ToBytes(), []);
    }

    private void Stop()
    {
        plan = null;
        Handover = null;
        checkpoints?.Dispose();
        Arrivals?.Dispose();
        Array.ForEach(lps, lp => lp.Stop());
    }

    private long Ticks(string path) => (long)(config.Duration(path).TotalSeconds * Stopwatch.Frequency);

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
