using System.Diagnostics;
using Akka.Actor;
using Warpline.LpActors;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Protocols;
using Warpline.Statistics;
using Warpline.Storage;

namespace Warpline.Runs;

/// <summary>A node of the epoch has left the cluster without handing over.</summary>
internal sealed class NodeLostException(string node) : Exception($"The node {node} was lost.");

/// <summary>
/// One epoch, as the driver controls it: its calls to the coordinator's actor and to its nodes. Its waits go through
/// <see cref="GuardAsync"/>, which gives up as soon as one of those nodes is lost.
/// </summary>
internal sealed class Epoch : IAsyncDisposable
{
    private static readonly TimeSpan CheckPeriod = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan EndTimeout = TimeSpan.FromSeconds(1);

    private readonly ActorSystem system;
    private readonly NodeDirectory directory;
    private readonly ExecutionOptions execution;
    private readonly CancellationTokenSource over;
    private readonly Stopwatch clock = new();
    private readonly IActorRef coordinator;

    private Phase phase;
    private TimeSpan phaseBegan;

    /// <summary>The newest phase that a node may have heard of.</summary>
    private EpochId newest;

    /// <summary>The move that has been planned, and has neither been made nor given up.</summary>
    private Move? planned;

    /// <summary>The nodes that components are on their way to.</summary>
    private NodeAssignment[] receivers = [];

    /// <summary>The events that were waiting when the coordinator was last asked.</summary>
    private long pending;

    private IOutputSink output = null!;

    /// <summary>The totals of the checkpoint from which the epoch began, and of its earlier phases.</summary>
    private Totals carried = new();

    public Epoch(
        ActorSystem system,
        NodeDirectory directory,
        EpochId id,
        EpochTerms terms,
        Layout layout,
        ExecutionOptions execution,
        CancellationToken cancellation
    )
    {
        this.system = system;
        this.directory = directory;
        this.execution = execution;
        over = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        coordinator = directory.Coordinator;
        Id = id;
        newest = id;
        phase = NewPhase(terms, layout);
    }

    /// <summary>Whether a user has cancelled the run, so that a wait should be given up.</summary>
    public required Func<bool> IsCancelled { get; set; }

    /// <summary>
    /// Called at every check while a handler seems to hang, with a sentence that names it. It may throw.
    /// </summary>
    public required Action<Epoch, string> OnHang { get; init; }

    /// <summary>What the store knows it as. A join, a leave or a rebalance gives it the next number there.</summary>
    public EpochId Id { get; set; }

    /// <summary>What the nodes know the present phase as.</summary>
    public EpochId Phase => phase.Id;

    /// <summary>Wall time since the present phase began.</summary>
    public TimeSpan PhaseElapsed => clock.Elapsed - phaseBegan;

    public EpochTerms Terms => phase.Terms;

    public Layout Layout => phase.Layout;

    public NodeAssignment[] Assignments => phase.Layout.Nodes;

    /// <summary>Null if the model has no federate. Set it before the epoch starts.</summary>
    public Federating.FederationBridge? Federates { get; set; }

    /// <summary>Cancelled when the epoch ends.</summary>
    public CancellationToken Over => over.Token;

    /// <summary>Completes when the LPs have come to rest, or the run has failed.</summary>
    public Task Settled { get; private set; } = Task.CompletedTask;

    /// <summary>Wall time since the first event.</summary>
    public TimeSpan Elapsed => clock.Elapsed;

    public long EventsBefore => carried.Events;

    /// <summary>An estimate of the messages before the present phase.</summary>
    public IReadOnlyDictionary<Hosting.Flow, long> TrafficBefore => carried.Sample.Traffic;

    public IEnumerable<LpLoad> Loads =>
        Assignments
            .Select(assignment => directory.StatusOf(assignment.Peer))
            .Where(status => status?.Epoch == phase.Id)
            .SelectMany(status => status!.Loads);

    /// <summary>The names of the epoch's nodes that do not answer heartbeats.</summary>
    public IEnumerable<string> SilentNodes =>
        from peer in directory.Members
        where !peer.IsReachable
        join assignment in Assignments on peer.Key equals assignment.Peer.Key
        select assignment.Name;

    /// <summary>Has the nodes make their LPs, from a checkpoint or from time 0, and sets them going.</summary>
    public async Task StartAsync(Manifest? from, HeadStart? headStart, IOutputSink sink)
    {
        output = sink;
        carried = headStart?.Totals ?? (from is null ? new Totals() : Totals.FromBytes(from.Totals));
        if (from?.Inheritance is { ForgetsStatistics: true })
        {
            carried.ForgetStatistics();
        }

        Task<Prepared[]> preparing = phase.CallAllAsync<Prepared>(node =>
            phase.OrderFor(node) with
            {
                Checkpoint = from?.Id,
                Parts = from?.Parts ?? [],
                Inheritance = from?.Inheritance,
                TakesOver = headStart is not null,
            }
        );
        await BeginPhaseAsync(await GuardAsync(preparing), headStart?.Time ?? from?.Time ?? 0);
        Federates?.Start(() => coordinator.Tell(new CoordinatorActor.Wake()), over.Token);
    }

    /// <summary>Plans the way to another protocol or layout. It must be made or given up before the next.</summary>
    public Move Plan(Protocol protocol, Layout layout)
    {
        Debug.Assert(planned is null, "One move is planned at a time.");
        newest = newest with { Phase = newest.Phase + 1 };
        planned = new Move(system, directory, phase, NewPhase(Terms with { Protocol = protocol }, layout));
        return planned;
    }

    public void GiveUpMove()
    {
        planned?.GiveUp();
        planned = null;
        receivers = [];
    }

    /// <summary>Makes the planned move from a cut, and goes on.</summary>
    /// <exception cref="MoveException">It could not be made. The LPs are still at the cut.</exception>
    public async Task MoveAsync(double time)
    {
        Move move = planned!;
        move.CheckNewcomers();
        receivers = [.. move.Newcomers];
        Totals departed = await GuardAsync(move.DepartAsync());
        carried = Totals.Sum([departed, await CaptureAsync(CaptureKind.Handover)]);
        phase = move.To;
        planned = null;
        receivers = [];
        try
        {
            await BeginPhaseAsync(await GuardAsync(move.ArriveAsync()), time);
        }
        finally
        {
            move.Complete();
        }
    }

    public void Resume()
    {
        var settled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Settled = settled.Task;
        clock.Start();
        coordinator.Tell(new CoordinatorActor.Resume(settled));
    }

    /// <summary>Waits until the LPs have come to rest, or the run has failed.</summary>
    public Task SettleAsync() => GuardAsync(Settled.ContinueWith(_ => true, TaskScheduler.Default));

    public void Cut() => coordinator.Tell(new CoordinatorActor.Cut());

    public async Task<EpochState> StateAsync()
    {
        var reply = new TaskCompletionSource<EpochState>(TaskCreationOptions.RunContinuationsAsynchronously);
        coordinator.Tell(new CoordinatorActor.GetState(reply));
        EpochState state = await GuardAsync(reply.Task);
        pending = state.Latest.Pending;
        if (state.IsFinished)
        {
            clock.Stop();
        }

        return state;
    }

    /// <summary>All that has been committed, in this epoch and before. The LPs must be at rest.</summary>
    /// <param name="kind">What for.</param>
    /// <param name="end">The end of a run that has finished. The LPs can do nothing more after this.</param>
    public async Task<Totals> CaptureAsync(CaptureKind kind, RunEnd? end = null)
    {
        Captured[] nodes = await CaptureAllAsync(kind, end);
        return Totals.Sum(nodes.Select(node => Totals.FromBytes(node.Totals)).Append(carried));
    }

    /// <summary>Each node's speed, and its measured load by block of components.</summary>
    public Task<Captured[]> MeasureAsync() => CaptureAllAsync(CaptureKind.Load);

    /// <summary>The field whose saving costs most on any node, if one costs much.</summary>
    public async Task<SavingCost?> MeasureSavingAsync()
    {
        Captured[] nodes = await CaptureAllAsync(CaptureKind.SavingCost);
        return nodes.Select(node => node.SavingCost).MaxBy(cost => cost?.Weight);
    }

    /// <summary>Approximate statistics, taken while the LPs run.</summary>
    public async Task<LiveSnapshot> TakeLiveSnapshotAsync(double time)
    {
        LiveSnapshotTaken[] nodes = await phase.CallAllAsync<LiveSnapshotTaken>(_ => new TakeLiveSnapshot(Phase, time));
        return LiveSnapshot.Sum([.. nodes.Select(node => node.Snapshot)]);
    }

    /// <summary>Has the nodes write what the last capture copied. The LPs may be running.</summary>
    public async Task<PartInfo[]> WriteAsync(string checkpoint)
    {
        Written[] nodes = await phase.CallAllAsync<Written>(_ => new WriteParts(Phase, checkpoint));
        return [.. nodes.SelectMany(node => node.Parts)];
    }

    /// <summary>Throws if a node of the epoch is gone, or one of its LPs has stopped.</summary>
    public void Check()
    {
        over.Token.ThrowIfCancellationRequested();
        IReadOnlyList<Peer> members = directory.Members;
        foreach (NodeAssignment assignment in Assignments.Concat(receivers))
        {
            if (members.All(peer => peer.Key != assignment.Peer.Key))
            {
                throw new NodeLostException(assignment.Name);
            }

            if (directory.StatusOf(assignment.Peer) is not { } status || status.Epoch != phase.Id)
            {
                continue;
            }

            if (status.Broken is { } broken)
            {
                throw new RefusedException(broken);
            }

            if (status.Hang is { } hang)
            {
                OnHang(this, hang);
            }
        }
    }

    /// <summary>Waits for a task, but throws if meanwhile the epoch breaks or the run is cancelled.</summary>
    public async Task<T> GuardAsync<T>(Task<T> task)
    {
        while (await Task.WhenAny(task, Task.Delay(CheckPeriod)) != task)
        {
            _ = directory.RefreshAsync();
            Check();
            if (IsCancelled())
            {
                throw new RefusedException(new Refusal(RefusalKind.Stale, "The run was cancelled."));
            }
        }

        return await task;
    }

    public async ValueTask DisposeAsync()
    {
        await over.CancelAsync();
        coordinator.Tell(new CoordinatorActor.Detach());
        GiveUpMove();
        Peer[] used = [.. directory.Members.Where(Layout.Uses)];
        Task[] reachable = [.. used.Where(peer => peer.IsReachable).Select(EndAsync)];
        foreach (Peer silent in used.Where(peer => !peer.IsReachable))
        {
            _ = EndAsync(silent);
        }

        await Task.WhenAll(reachable).WaitAsync(EndTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        Task EndAsync(Peer peer) => directory.EndEpochAsync(peer, newest);
    }

    private Phase NewPhase(EpochTerms like, Layout layout)
    {
        Partition partition = layout.Partition;
        EpochTerms terms = like with { Epoch = newest.Tag, Partition = partition, Lookahead = layout.Lookahead };
        ExecutionOptions options = execution with { Protocol = terms.Protocol };
        var order = new Prepare(newest, system.PathOf(coordinator), options, partition.Lps, partition.Runs)
        {
            Demoted = terms.Tuning.Demoted,
            Last = terms.Tuning.Last,
            IsAutomatic = terms.Tuning.IsAutomatic,
            Lookahead = layout.Lookahead,
            EventsPerComponent = (double)pending / partition.Components,
        };
        return new Phase(directory, terms, layout, order, over.Token);
    }

    private async Task BeginPhaseAsync(Prepared[] nodes, double time)
    {
        string[] lps = [.. nodes.SelectMany(node => node.Lps)];
        string[][] reportersByNode = [.. nodes.Select(node => node.Relay is null ? node.Lps : [node.Relay])];
        await GuardAsync(
            phase.CallAllAsync<Done>(node => new Begin(phase.Id, lps, FirstReporterOf(node), nodes.Length))
        );

        IActorRef[] reporters = [.. reportersByNode.SelectMany(paths => paths).Select(system.Resolve)];
        coordinator.Tell(
            new CoordinatorActor.Attach(Terms, output, reporters, time)
            {
                Pace = Terms.Tuning.Last is null ? execution.Pace : null,
                Federates = Federates?.Manager,
            }
        );
        phaseBegan = clock.Elapsed;
        Resume();

        int FirstReporterOf(NodeAssignment node) =>
            reportersByNode.Take(Array.IndexOf(Assignments, node)).Sum(paths => paths.Length);
    }

    private Task<Captured[]> CaptureAllAsync(CaptureKind kind, RunEnd? end = null) =>
        GuardAsync(phase.CallAllAsync<Captured>(_ => new Capture(phase.Id, kind) { End = end }));
}
