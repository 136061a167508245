using System.Diagnostics;
using Akka.Actor;
using Akka.Configuration;
using Warpline.Checkpoints;
using Warpline.Hosting;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Processes;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>One node's share of one epoch: its LPs, from their making to their end.</summary>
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
    private List<CheckpointPart>[] copies = [];

    public EpochId Id => order.Epoch;

    public LpLoad[] Loads => [.. lps.Select(lp => lp.Load)];

    public Exception? Fault => lps.Select(lp => lp.Fault).FirstOrDefault(fault => fault is not null);

    public async Task<Prepared> PrepareAsync()
    {
        if (!Transport.IsNear(coordinator))
        {
            _ = OutliveAsync();
        }

        await Task.Yield();
        ModelPlan plan = await services.LoadPlan(Id.Run);

        // The last epoch's components are garbage now; without this, both would be in memory at once.
        if (replaces)
        {
            GC.Collect();
        }

        Tuning tuning = system.Settings.Config.TuningOf(order.Execution.Tune);
        var terms = new EpochTerms(
            Id.Number,
            plan,
            order.Execution.Protocol,
            new Partition(order.Lps, order.Runs),
            tuning
        );
        var factory = new LpFactory(terms, Environment.ProcessorCount);
        LpHandle[] made = lps = [
            .. Enumerable.Range(order.FirstLp, order.LpCount).Select(lp => new LpHandle(Id, factory, lp)),
        ];
        ended.Token.Register(() => Array.ForEach(made, lp => lp.Stop()));
        foreach (LpHandle lp in made)
        {
            services.StartLp(lp);
        }

        IActorRef[] actors = await Task.WhenAll(made.Select(lp => lp.Actor));
        if (order.Checkpoint is not null)
        {
            await RestoreAsync(factory.Node, order.Checkpoint);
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
        bool allNear = peers.All(Transport.IsNear) && Transport.IsNear(coordinator);
        long turn = Ticks(peers.Length == 1 ? "lone-turn-time" : "turn-time");
        long sync = Ticks(allNear ? "sync-time" : "remote-sync-time");
        IActorRef[] own = peers[order.FirstLp..(order.FirstLp + order.LpCount)];
        for (int i = 0; i < own.Length; i++)
        {
            own[i]
                .Tell(
                    new LpActor.Introduction(
                        peers,
                        relay ?? coordinator,
                        relay is null ? begin.Reporter + i : i,
                        order.Checkpoint is null,
                        turn,
                        sync
                    )
                );
        }

        // Nothing is lost within a process, so only LPs with far peers need to know that time passes.
        if (!allNear)
        {
            _ = TickAsync(own);
        }

        await Task.WhenAll(lps.Select(lp => lp.AskAsync(_ => true)));
        return new Done();
    }

    public async Task<Captured> CaptureAsync(CaptureKind kind)
    {
        if (kind == CaptureKind.Load)
        {
            double[] loads = LoadMap.Empty(lps[0].Node.Plan.Components);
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

            return new Captured([], loads);
        }

        if (kind == CaptureKind.Checkpoint)
        {
            copies = await Task.WhenAll(
                lps.Select(lp => lp.AskAsync(process => CheckpointPart.Capture(process.Engine)))
            );
        }

        Totals[] totals = await Task.WhenAll(
            lps.Select(lp => lp.AskAsync(process => Totals.Of(process.Engine, cells: kind == CaptureKind.Result)))
        );
        return new Captured(Totals.Sum(totals).ToBytes(), []);
    }

    public async Task<Glanced> GlanceAsync(double gvt) =>
        new(
            LiveSnapshot.Sum(
                await Task.WhenAll(lps.Select(lp => lp.AskAsync(process => LiveSnapshot.Of(process.Engine, gvt))))
            )
        );

    /// <summary>Writes the copies that the last capture made, while the LPs go on.</summary>
    public async Task<Written> WriteAsync(string checkpoint)
    {
        Queue<CheckpointPart> parts = new(
            CheckpointPart.Coalesce(Interlocked.Exchange(ref copies, []).SelectMany(own => own))
        );
        await Task.Yield();
        SnapshotStore store = await services.Snapshots();
        List<PartInfo> written = [];
        while (parts.TryDequeue(out CheckpointPart? part))
        {
            // Numbers are unique across nodes with no agreement between them; 0 is the manifest's.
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
    }

    private long Ticks(string path) => (long)(config.Duration(path).TotalSeconds * Stopwatch.Frequency);

    private async Task RestoreAsync(NodeContext site, string checkpoint)
    {
        SnapshotStore store = await services.Snapshots();
        int restored = 0;
        foreach (PartInfo info in order.Parts)
        {
            LpHandle[] concerned =
            [
                .. lps.Where(lp =>
                    site.Partition.RangesOf(lp.Lp)
                        .Any(range => range.First <= info.Last && info.First < range.First + range.Count)
                ),
            ];
            if (concerned.Length == 0)
            {
                continue;
            }

            var part = new CheckpointPart(
                info.First,
                info.Last,
                await store.LoadAsync(checkpoint, info.Number, ended.Token)
            );
            restored += (
                await Task.WhenAll(concerned.Select(lp => lp.AskAsync(process => part.Restore(process.Engine))))
            ).Sum();
        }

        if (restored != lps.Sum(lp => site.Partition.CountOf(lp.Lp)))
        {
            throw new DamagedException("it does not hold every component exactly once");
        }
    }

    /// <summary>
    /// A coordinator that died cannot say that its epoch is over, and its successor may place nothing here.
    /// </summary>
    private async Task OutliveAsync()
    {
        await ((Task)coordinator.WatchAsync(ended.Token)).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ForceYielding
        );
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
