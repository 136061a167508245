using Warpline.Channels;
using Warpline.Checkpoints;
using Warpline.Gvt;
using Warpline.Hosting;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;
using Warpline.Serialization;
using Warpline.Statistics;

namespace Warpline.Testing;

/// <summary>The messages that a scheduled run has sent.</summary>
/// <param name="Control">Polls and reports.</param>
/// <param name="AtCoordinator">Those of them that the coordinator sent or was sent.</param>
/// <param name="Batches">Batches between LPs, with events or without.</param>
internal record struct Traffic(long Control, long AtCoordinator, long Batches);

/// <summary>
/// Runs the real LPs and coordinator on one thread against a simulated network. A seed picks every interleaving and
/// every fault, so whatever goes wrong goes wrong again with the same seed.
/// </summary>
internal sealed class SeededScheduler(ModelPlan plan, Tuning tuning, FaultInjection faults, ulong seed)
{
    /// <summary>So many steps with no advance of GVT mean a livelock.</summary>
    private const int MaxStalledSteps = 2_000_000;

    /// <summary>A real clock ticks however busy the LPs are, and those of a run with no end may never rest.</summary>
    private const int StalledStepsInTick = 2000;

    /// <summary>An LP's address is its number. The relays' addresses count down from below the coordinator's.</summary>
    private const int CoordinatorAddress = -1;

    /// <summary>The chance that a step delivers a message, if there is one, and does not give an LP a turn.</summary>
    private const double DeliveryChance = 0.6;

    // Some LPs are slow, and take only a few of the turns that they are offered. The others then run far ahead.
    private const double SlowLpChance = 0.3;
    private const double SlowLpSpeed = 0.1;

    /// <summary>Small, so that even a small model's checkpoint has several parts.</summary>
    private const int CheckpointPartSize = 1024;

    private readonly List<(int To, byte[] Bytes)> network = [];
    private readonly ByteWriter writer = new();
    private readonly Rows rows = new();
    private RandomStream random = new(seed);
    private Saved? saved;
    private Coordinator coordinator = null!;
    private Relay[] relays = [];
    private Traffic traffic;
    private bool[] busy = [];
    private double[] speeds = [];

    // What had been committed at the checkpoint that the epoch began from.
    private Totals carried = new();

    public LogicalProcess[] Processes { get; private set; } = [];

    public ExecutionSummary Execution { get; private set; } = new() { Epochs = 0 };

    /// <summary>The counters of all epochs, lost ones included.</summary>
    public Counters Counters { get; private set; }

    /// <summary>How many times the components went to new LPs in memory.</summary>
    public int Switches { get; private set; }

    public IReadOnlyList<Demotion> Demoted => tuning.Demoted;

    /// <summary>Called after every step, to watch invariants.</summary>
    public Action<SeededScheduler>? Watch { get; init; }

    /// <summary>
    /// Makes each epoch's time manager, from the time and the federation's part of the checkpoint that it starts at.
    /// </summary>
    public Func<double, string?, Federating.TimeManager>? Federates { get; init; }

    public Coordinator Coordinator => coordinator;

    public Traffic Traffic => traffic;

    /// <summary>Runs to the end. <paramref name="epochs"/> picks the protocol and LP count of each epoch.</summary>
    public RunResult Run(Func<int, (Protocol Protocol, int? Lps)> epochs)
    {
        Begin(epochs(0));
        Events.Stamp gvt = coordinator.Gvt;
        int stalled = 0;
        while (!coordinator.IsFinished)
        {
            if (coordinator.Failure is { } failure)
            {
                throw new SimulationException(failure);
            }

            if (coordinator.State == CoordinatorState.Overshot)
            {
                Close();
                tuning = tuning with { Last = coordinator.Last };
                Begin(epochs(Execution.Epochs));
            }

            if (coordinator.State == CoordinatorState.Quiescent && faults.Switch > 0 && random.Chance(faults.Switch))
            {
                Switch(epochs(Execution.Epochs));
            }
            else if (coordinator.State == CoordinatorState.Quiescent)
            {
                Checkpoint();
            }

            if (random.Chance(faults.Checkpoint))
            {
                coordinator.Cut();
            }

            if (Execution.Recoveries < faults.MaxCrashes && random.Chance(faults.Crash))
            {
                Close();
                Execution = Execution with { Recoveries = Execution.Recoveries + 1 };

                // The coordinator may be what was lost, and with it all that it knew of the last event.
                tuning = tuning with { Last = Execution.Recoveries % 2 == 0 ? tuning.Last : null };
                Begin(epochs(Execution.Epochs));
            }

            try
            {
                Step();
            }
            catch (SpeculationException harm)
            {
                Close();
                tuning = tuning with { Demoted = [.. tuning.Demoted, harm.Demotion] };
                Begin(epochs(Execution.Epochs));
            }

            Watch?.Invoke(this);
            stalled = coordinator.Gvt == gvt ? stalled + 1 : 0;
            gvt = coordinator.Gvt;
            if (faults.Drop > 0 && stalled % StalledStepsInTick == StalledStepsInTick - 1)
            {
                Tick();
            }

            if (stalled > MaxStalledSteps)
            {
                throw new InvalidOperationException($"GVT is stuck at {gvt} with seed {seed}.");
            }
        }

        Close();
        var output = new OutputBuffer(plan.Outputs);
        rows.ForEach(output.Add);

        // The [AtEnd] methods change the components, so the checkpoint that an extension needs comes before them.
        if (plan.HasEndHooks && coordinator.Last is null)
        {
            Save();
        }

        RunEnd end = RunResult.EndOf(plan, coordinator.Last, () => Sum(cells: false).LastTime);
        Totals totals = Totals.Sum(Processes.Select(process => Totals.AtEnd(process.Engine, end)).Append(carried));
        return totals.Final.Commit(plan, end.Time, output) is { } atEnd
            ? throw new SimulationException(atEnd)
            : new RunResult(plan, totals, Execution, end.Time, coordinator.Last) { Outputs = output.ToTexts() };
    }

    /// <summary>A scheduler that resumes this one's finished run, under a plan with a later end.</summary>
    public SeededScheduler Extend(ModelPlan longer)
    {
        if (!plan.HasEndHooks && coordinator.Last is null)
        {
            Save();
        }

        var next = new SeededScheduler(longer, tuning, faults, seed + 1) { saved = saved };
        next.rows.AddRange(rows);
        return next;
    }

    private static int AddressOfRelay(int relay) => CoordinatorAddress - 1 - relay;

    private static int RelayAt(int address) => CoordinatorAddress - 1 - address;

    /// <summary>The address that an LP sends its reports to.</summary>
    private int ParentOf(int lp) =>
        faults.LpsPerNode == 0 ? CoordinatorAddress : AddressOfRelay(lp / faults.LpsPerNode);

    /// <summary>Begins an epoch from the last checkpoint, or from the start.</summary>
    private void Begin((Protocol Protocol, int? Lps) epoch)
    {
        EpochTerms terms = MakeLps(epoch.Protocol, PartitionFor(epoch), from: null);
        foreach (LogicalProcess process in Processes)
        {
            if (saved is null)
            {
                process.Engine.Start();
            }

            foreach (CheckpointPart part in saved?.Parts ?? [])
            {
                part.Restore(process.Engine);
            }
        }

        carried = saved is null ? new Totals() : Totals.FromBytes(saved.Totals);
        int savedRows = saved?.Rows ?? 0;
        rows.RemoveRange(savedRows, rows.Count - savedRows);
        Coordinate(terms, saved?.Time ?? 0);
    }

    /// <summary>
    /// Goes on from a cut with new LPs. If they are as many as before, they may keep their components.
    /// </summary>
    private void Switch((Protocol Protocol, int? Lps) epoch)
    {
        Close();
        Switches++;
        carried = Totals.Sum(Processes.Select(process => Totals.ApartFromComponents(process.Engine)).Append(carried));
        if (faults.Move > 0 && random.Chance(faults.Move))
        {
            Move(epoch);
            return;
        }

        var handover = new Handover([.. Processes.Select(process => process.Engine.Retire())]);
        Partition next = PartitionFor(epoch);
        bool keepsPlacement = next.Lps == Processes.Length && random.Chance(0.5);
        Coordinate(
            MakeLps(epoch.Protocol, keepsPlacement ? handover.Node.Partition : next, handover),
            coordinator.Limit
        );
    }

    /// <summary>
    /// Goes on as if all components went to other nodes: each is written for its new LP, and read there.
    /// </summary>
    private void Move((Protocol Protocol, int? Lps) epoch)
    {
        Partition next = PartitionFor(epoch);
        List<(int Lp, byte[] Bytes)> sections = [];
        var departures = new Departures(next.Expand(), 0..0, lp => (_, _, bytes) => sections.Add((lp, [.. bytes])));
        double lastTime = Processes.Max(process => departures.Write(process.Engine, CheckpointPartSize));
        carried = Totals.Sum([carried, Totals.WithLastTime(lastTime)]);
        EpochTerms terms = MakeLps(epoch.Protocol, next, from: null);
        foreach ((int lp, byte[] bytes) in sections)
        {
            new CheckpointReader(Processes[lp].Engine).Restore(bytes);
        }

        Coordinate(terms, coordinator.Limit);
    }

    private Partition PartitionFor((Protocol Protocol, int? Lps) epoch)
    {
        Partition partition = Placer.Place(plan, epoch.Protocol.IsSequential() ? 1 : epoch.Lps);
        return faults.Scatter ? Placer.Scatter(plan, partition.Lps, ref random) : partition;
    }

    private EpochTerms MakeLps(Protocol protocol, Partition partition, Handover? from)
    {
        // A run here has too few LPs to need gateways, so some seeds use them from the start.
        Tuning used = seed % 3 == 0 ? tuning : tuning with { DirectChannels = 0 };
        var terms = new EpochTerms(Execution.Epochs + 1, plan, protocol, partition, used);

        // Half of the seeds run as if the LPs had to share two cores, which changes what some protocols do.
        var factory = new LpFactory(terms, cores: seed % 2 == 0 ? 2 : int.MaxValue, from);
        Execution = Execution with { Protocol = protocol, Lps = partition.Lps, Epochs = terms.Epoch };

        // The old epoch's messages stay in the network, to be refused.
        Processes =
        [
            .. Enumerable.Range(0, partition.Lps).Select(lp => factory.Create(lp, new Link(this, lp, ParentOf(lp)))),
        ];
        busy = [.. Processes.Select(_ => true)];
        speeds = [.. Processes.Select(_ => random.Chance(SlowLpChance) ? SlowLpSpeed : 1)];
        factory.Node.Predecessor = null;
        return terms;
    }

    private void Coordinate(EpochTerms terms, double start)
    {
        relays = faults.LpsPerNode == 0 ? [] : [.. Processes.Chunk(faults.LpsPerNode).Select(NewRelay)];
        int reporters = relays.Length > 0 ? relays.Length : Processes.Length;
        coordinator = new Coordinator(terms, reporters, start, PollReporter, rows)
        {
            Federates = Federates?.Invoke(start, saved?.Federation),
        };
        coordinator.Resume();
    }

    private Relay NewRelay(LogicalProcess[] node, int number)
    {
        foreach ((int place, LogicalProcess process) in node.Index())
        {
            process.Reporter = place;
        }

        return new Relay(
            node.Length,
            number,
            (child, poll) => Post(node[child].Engine.Lp, poll),
            report => Post(CoordinatorAddress, report)
        );
    }

    private void PollReporter(int reporter, Poll poll)
    {
        traffic.AtCoordinator++;
        Post(relays.Length > 0 ? AddressOfRelay(reporter) : reporter, poll);
    }

    private void Post(int to, Poll poll)
    {
        traffic.Control++;
        Post(to, w => WireFormat.Write(w, poll));
    }

    private void Post(int to, Report report)
    {
        traffic.Control++;
        if (to == CoordinatorAddress)
        {
            traffic.AtCoordinator++;
        }

        Post(to, w => WireFormat.Write(w, report));
    }

    private void Close()
    {
        Counters epoch = Processes.Aggregate(default(Counters), (sum, process) => sum + process.Engine.Counters);
        Counters += epoch;
        Execution = Execution.Plus(epoch, coordinator.Rounds);
    }

    private Totals Sum(bool cells) =>
        Totals.Sum(Processes.Select(process => Totals.Of(process.Engine, cells)).Append(carried));

    private void Checkpoint()
    {
        Save();
        coordinator.Resume();
    }

    private void Save()
    {
        saved = new Saved(
            coordinator.Limit,
            [.. Processes.SelectMany(process => CheckpointPart.Capture(process.Engine, CheckpointPartSize))],
            Sum(cells: false).ToBytes(),
            rows.Count,
            coordinator.Federates?.Save()
        );
        Execution = Execution with { Checkpoints = Execution.Checkpoints + 1 };
    }

    private void Step()
    {
        int lp = random.Next(Processes.Length);
        if (network.Count > 0 && random.Chance(DeliveryChance))
        {
            Deliver(random.Chance(faults.Reorder) ? random.Next(network.Count) : 0);
        }
        else if (busy[lp])
        {
            if (random.Chance(speeds[lp]))
            {
                busy[lp] = Processes[lp].Turn(1 + random.Next(faults.MaxTurn), sync: random.Chance(0.5));
            }
        }
        else if ((network.Count == 0 && !busy.Contains(true)) || random.Chance(faults.Drop / 10))
        {
            // With no loss there is always a message or a turn to come, so waiting for a tick would be a stall.
            if (faults.Drop == 0)
            {
                throw new InvalidOperationException($"The run is deadlocked at {coordinator.Gvt} with seed {seed}.");
            }

            Tick();
        }
    }

    private void Tick()
    {
        coordinator.Tick();
        foreach (LogicalProcess process in Processes)
        {
            process.Tick();
        }
    }

    private void Deliver(int index)
    {
        (int to, byte[] bytes) = network[index];
        network.RemoveAt(index);
        Relay? relay = relays.ElementAtOrDefault(RelayAt(to));
        switch (WireFormat.Read(bytes, plan.Codec))
        {
            case Poll poll when to < 0:
                // A real relay ends with its epoch.
                if (poll.Epoch == Execution.Epochs)
                {
                    relay!.Receive(poll);
                }

                break;
            case Report report when to < CoordinatorAddress:
                relay?.Receive(report);
                break;
            case Report report:
                coordinator.Receive(report);
                break;
            case Poll poll when to < Processes.Length:
                Processes[to].Receive(poll);
                busy[to] = true;
                break;
            case Batch batch when to < Processes.Length:
                Processes[to].Receive(batch);
                busy[to] = true;
                break;
        }
    }

    private void Post(int to, Action<ByteWriter> write)
    {
        if (random.Chance(faults.Drop))
        {
            return;
        }

        writer.Length = 0;
        write(writer);
        network.Add((to, writer.ToArray()));
        if (random.Chance(faults.Duplicate))
        {
            network.Add(network[^1]);
        }
    }

    private sealed record Saved(double Time, CheckpointPart[] Parts, byte[] Totals, int Rows, string? Federation);

    private sealed class Rows : List<CommittedRows>, IOutputSink;

    private sealed class Link(SeededScheduler scheduler, int from, int parent) : ITransport
    {
        public int NodeOf(int lp) => lp / 2 == from / 2 ? ITransport.OwnNode : lp / 2;

        public void Send(int lp, Batch batch)
        {
            scheduler.traffic.Batches++;
            scheduler.Post(lp, w => WireFormat.Write(w, batch, scheduler.Processes[from].Engine.Plan.Codec));
        }

        public void Send(Report report) => scheduler.Post(parent, report);
    }
}
