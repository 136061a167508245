using Akka.Configuration;
using Warpline.Channels;
using Warpline.Events;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.LpActors;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Statistics;

namespace Warpline.Benchmarks;

/// <summary>
/// Runs the real LPs, relays and coordinator on one thread, as the seeded scheduler does, but in the order of a virtual
/// clock on which each LP has a core. Turns and writes are timed by the real rules.
/// </summary>
internal sealed class VirtualCluster
{
    /// <summary>The sizers take whole ticks, which here are nanoseconds.</summary>
    private const double TicksPerSecond = 1e9;

    private const int BytesWithoutEvents = 112;
    private const int CountBytes = 12;

    private readonly VirtualClock clock = new();
    private readonly Config config = Settings.Common.GetConfig("warpline.lp");
    private readonly Costs costs;
    private readonly int cores;
    private readonly VirtualNetwork network;
    private readonly Lp[] lps;
    private readonly Relay[] relays;
    private readonly Coordinator coordinator;

    public VirtualCluster(
        ModelPlan plan,
        Protocol protocol,
        int nodes,
        int cores,
        Costs costs,
        Func<int, double>? weights = null
    )
    {
        this.costs = costs;
        this.cores = cores;
        VirtualCore[][] machines =
        [
            .. Enumerable.Range(0, nodes * cores).Select(_ => new VirtualCore(clock)).Chunk(cores),
        ];
        network = new VirtualNetwork(clock, machines, costs);
        var tuning = new Tuning { Memory = nodes * new Tuning().Memory };
        var terms = new EpochTerms(1, plan, protocol, Placer.Place(plan, nodes * cores, weights), tuning);
        var factory = new LpFactory(terms);
        lps = [.. machines.SelectMany(machine => machine).Select((core, lp) => new Lp(this, factory, lp, core, nodes))];
        relays = cores > 2 ? [.. Enumerable.Range(0, nodes).Select(NewRelay)] : [];
        coordinator = new Coordinator(terms, cores > 2 ? nodes : lps.Length, 0, PollReporter, new NoOutput());
    }

    /// <summary>How many real events each of the model's stands for, in time and in bytes.</summary>
    public double Weight { get; init; } = 1;

    public long Batches { get; private set; }

    public ulong Fingerprint => lps.Aggregate(0UL, (sum, lp) => sum + lp.Process.Engine.Fingerprint);

    private long Executed => lps.Sum(lp => lp.Process.Engine.Counters.Executed);

    /// <summary>Runs to the end. Returns the events in a virtual second, from when GVT reached a time.</summary>
    public double Run(double from)
    {
        Array.ForEach(lps, lp => lp.Process.Engine.Start());
        coordinator.Resume();
        (double Seconds, long Events)? start = null;
        while (coordinator.State == CoordinatorState.Running && clock.Step())
        {
            if (start is null && coordinator.Gvt.Time >= from)
            {
                start = (clock.Now, Executed);
            }
        }

        return coordinator.IsFinished
            ? Weight * (Executed - start!.Value.Events) / (clock.Now - start.Value.Seconds)
            : throw new BenchmarkException(
                $"A virtual run stopped at {coordinator.Gvt}. {coordinator.Failure?.Message}"
            );
    }

    private Relay NewRelay(int node)
    {
        Lp first = lps[node * cores];
        return new Relay(
            cores,
            node,
            (child, poll) => lps[(node * cores) + child].Post(first, poll),
            report => Post(first, lps[0], coordinator, report, coordinator.Receive)
        );
    }

    private void Post(Lp from, Lp to, object actor, Report report, Action<Report> receive) =>
        Post(from, to, actor, report.Sent.Length * CountBytes, () =>
        {
            to.Core.Spend(report.Sent.Length * costs.EventCount);
            receive(report);
        });

    private void PollReporter(int reporter, Poll poll)
    {
        if (relays.Length == 0)
        {
            lps[reporter].Post(lps[0], poll);
            return;
        }

        Post(lps[0], lps[reporter * cores], relays[reporter], poll.Expected.Length * CountBytes, () =>
            relays[reporter].Receive(poll)
        );
    }

    /// <summary>Sends a message from an actor on one LP's core to an actor on another's.</summary>
    private void Post(Lp from, Lp to, object actor, double contents, Action handle)
    {
        double bytes = BytesWithoutEvents + contents;
        bool isNear = from.Node == to.Node;
        double eachEnd = (costs.Batch / 2) + (bytes * costs.Byte / 4);
        void Handle()
        {
            to.Core.Spend(eachEnd);
            handle();
        }

        from.Core.Spend(eachEnd);
        from.Core.Then(() =>
        {
            if (!isNear)
            {
                network.Send(
                    from.Node,
                    to.Node,
                    from.Number % network.Stripes,
                    bytes,
                    new Letter(actor, to.Core, Handle)
                );
                return;
            }

            to.Core.Add(() =>
            {
                to.Core.Spend(costs.ActorMessage);
                Handle();
            });
        });
    }

    private long Ticks(string setting) => (long)(config.Duration(setting).TotalSeconds * TicksPerSecond);

    /// <summary>Does what the LP's actor would.</summary>
    private sealed class Lp : ITransport
    {
        private readonly VirtualCluster cluster;
        private readonly TurnSizer sizer;
        private readonly SyncPacer? pacer;
        private long processedAtLastCharge;
        private bool isTurnPending;

        public Lp(VirtualCluster cluster, LpFactory factory, int number, VirtualCore core, int nodes)
        {
            this.cluster = cluster;
            Number = number;
            Core = core;
            Process = factory.Create(number, this);
            Process.Reporter = cluster.cores > 2 ? number % cluster.cores : number;
            long sync = cluster.Ticks(nodes > 1 ? "remote-sync-time" : "sync-time");
            sizer = new TurnSizer(cluster.Ticks(cluster.cores == 1 ? "remote-turn-time" : "turn-time"), sync);
            long writes = cluster.network.Stripes * (nodes - 1);
            pacer =
                nodes > 1 ? new SyncPacer(sync, cluster.Ticks("remote-message-time") * writes / cluster.cores) : null;
        }

        public int Number { get; }

        public int Node => Number / cluster.cores;

        public VirtualCore Core { get; }

        public LogicalProcess Process { get; }

        private long Now => (long)(Core.Time * TicksPerSecond);

        public int NodeOf(int lp) => lp / cluster.cores == Node ? ITransport.OwnNode : lp / cluster.cores;

        public void Send(int lp, Batch batch)
        {
            ChargeEvents();
            sizer.CountBatch();
            cluster.Batches++;
            Lp to = cluster.lps[lp];
            int segments = batch.Segments?.Count ?? 0;
            Core.Spend(segments * cluster.costs.Segment / 2);
            cluster.Post(this, to, to, batch.Count * Event.Size * cluster.Weight, () =>
            {
                to.Core.Spend(segments * cluster.costs.Segment / 2);
                to.Process.Receive(batch);
                to.ScheduleTurn();
            });
        }

        public void Send(Report report)
        {
            ChargeEvents();
            if (cluster.relays.Length == 0)
            {
                cluster.Post(this, cluster.lps[0], cluster.coordinator, report, cluster.coordinator.Receive);
                return;
            }

            Relay relay = cluster.relays[Node];
            cluster.Post(this, cluster.lps[Node * cluster.cores], relay, report, relay.Receive);
        }

        public void Post(Lp from, Poll poll) => cluster.Post(from, this, this, 0, () =>
            {
                Process.Receive(poll);
                ScheduleTurn();
            });

        private void ScheduleTurn()
        {
            if (!isTurnPending)
            {
                isTurnPending = true;
                Core.Then(() => Core.Add(Turn));
            }
        }

        private void Turn()
        {
            isTurnPending = false;
            Core.Spend(cluster.costs.ActorMessage);
            long start = Now;
            Counters before = Process.Engine.Counters;
            int records = Process.Engine.History.Count;
            bool hasMore = Process.Turn(sizer.Events, pacer?.IsDue(start) ?? sizer.IsSyncDue(start));
            ChargeEvents();
            Counters after = Process.Engine.Counters;
            Core.Spend(Math.Max(0, Process.Engine.History.Count - records) * cluster.costs.Saving);
            Core.Spend((after.RolledBack - before.RolledBack) * cluster.costs.Event);
            pacer?.Observe(start, Now - start, rests: !hasMore, after);
            sizer.Observe(start, Now - start, rested: !hasMore, after);
            if (hasMore)
            {
                ScheduleTurn();
            }
        }

        /// <summary>A message leaves only after the events that came before it.</summary>
        private void ChargeEvents()
        {
            long processed = Process.Engine.Counters.Processed;
            Core.Spend((processed - processedAtLastCharge) * cluster.costs.Event * cluster.Weight);
            processedAtLastCharge = processed;
        }
    }
}
