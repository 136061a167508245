using System.Diagnostics;
using Akka.Actor;
using Warpline.Messaging;
using Warpline.Placement;
using Warpline.Processes;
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
internal sealed class Epoch(
    ActorSystem system,
    NodeDirectory directory,
    EpochId id,
    EpochTerms terms,
    NodeAssignment[] assignments,
    CancellationToken cancellation
) : IAsyncDisposable
{
    private static readonly TimeSpan CheckPeriod = TimeSpan.FromMilliseconds(200);
    private static readonly TimeSpan EndTimeout = TimeSpan.FromSeconds(1);

    private readonly CancellationTokenSource over = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
    private readonly Stopwatch clock = new();
    private readonly IActorRef coordinator = directory.Coordinator;

    private readonly EpochId id = id;

    // These change at a switch.
    private EpochTerms terms = terms;
    private NodeAssignment[] assignments = assignments;
    private EpochId phase = id;
    private TimeSpan phaseBegan;

    private ExecutionOptions execution = null!;
    private IOutputSink output = null!;

    /// <summary>The totals of the checkpoint from which the epoch began, and of its earlier phases.</summary>
    private Totals carried = new();

    /// <summary>Whether a user has cancelled the run, so that a wait should be given up.</summary>
    public required Func<bool> IsCancelled { get; init; }

    /// <summary>
    /// Called at every check while a handler seems to hang, with a sentence that names it. It may throw.
    /// </summary>
    public required Action<Epoch, string> OnHang { get; init; }

    public EpochId Id => id;

    /// <summary>What the nodes know the present phase as.</summary>
    public EpochId Phase => phase;

    /// <summary>Wall time since the present phase began.</summary>
    public TimeSpan PhaseElapsed => clock.Elapsed - phaseBegan;

    public EpochTerms Terms => terms;

    public NodeAssignment[] Assignments => assignments;

    /// <summary>Null if the model has no federate. Set it before the epoch starts.</summary>
    public Federating.FederationBridge? Federates { get; set; }

    /// <summary>Cancelled when the epoch ends.</summary>
    public CancellationToken Over => over.Token;

    /// <summary>Completes when the LPs have come to rest, or the run has failed.</summary>
    public Task Settled { get; private set; } = Task.CompletedTask;

    /// <summary>Wall time since the first event.</summary>
    public TimeSpan Elapsed => clock.Elapsed;

    public long EventsBefore => carried.Events;

    public IEnumerable<LpLoad> Loads =>
        assignments
            .Select(assignment => directory.StatusOf(assignment.Peer))
            .Where(status => status?.Epoch == phase)
            .SelectMany(status => status!.Loads);

    /// <summary>The names of the epoch's nodes that do not answer heartbeats.</summary>
    public IEnumerable<string> SilentNodes =>
        from peer in directory.Members
        where !peer.IsReachable
        join assignment in assignments on peer.Key equals assignment.Peer.Key
        select assignment.Name;

    /// <summary>Whether a node hosts any of the epoch's LPs.</summary>
    public bool Uses(Peer peer) => assignments.Any(assignment => assignment.Peer.Key == peer.Key);

    /// <summary>Has the nodes make their LPs, from a checkpoint or from time 0, and sets them going.</summary>
    public async Task StartAsync(ExecutionOptions options, Manifest? from, HeadStart? headStart, IOutputSink sink)
    {
        execution = options;
        output = sink;
        carried = headStart?.Totals ?? (from is null ? new Totals() : Totals.FromBytes(from.Totals));
        await BeginPhaseAsync(headStart?.Time ?? from?.Time ?? 0, from, takesOver: headStart is not null);
        Federates?.Start(() => coordinator.Tell(new CoordinatorActor.Wake()), over.Token);
    }

    /// <summary>
    /// Goes on from a cut under another protocol or placement. The components stay in memory, so on several nodes the
    /// placement must stay too.
    /// </summary>
    public async Task SwitchAsync(Protocol protocol, Partition partition, double time)
    {
        Debug.Assert(assignments.Length == 1 || partition == terms.Partition, "No component changes its node.");
        carried = await CaptureAsync(CaptureKind.Handover);
        phase = phase with { Phase = phase.Phase + 1 };
        terms = terms with { Epoch = phase.Tag, Protocol = protocol, Partition = partition };
        assignments = assignments is [var only] ? [only with { Lps = partition.Lps }] : assignments;
        await BeginPhaseAsync(time, from: null, takesOver: true);
    }

    private async Task BeginPhaseAsync(double time, Manifest? from, bool takesOver)
    {
        Partition partition = terms.Partition;
        Prepared[] nodes = await GuardAsync(
            AllAsync<Prepared>(i => new Prepare(
                phase,
                system.PathOf(coordinator),
                execution with
                {
                    Protocol = terms.Protocol,
                },
                partition.Lps,
                partition.Runs,
                assignments[i].FirstLp,
                assignments[i].Lps,
                from?.Id,
                from?.Parts ?? []
            )
            {
                Demoted = terms.Tuning.Demoted,
                TakesOver = takesOver,
            })
        );

        string[] lps = [.. nodes.SelectMany(node => node.Lps)];
        string[][] reportersByNode = [.. nodes.Select(node => node.Relay is null ? node.Lps : [node.Relay])];
        await GuardAsync(AllAsync<Done>(i => new Begin(phase, lps, FirstReporterOf(i))));

        IActorRef[] reporters = [.. reportersByNode.SelectMany(paths => paths).Select(system.Resolve)];
        coordinator.Tell(
            new CoordinatorActor.Attach(terms, output, reporters, time)
            {
                Pace = execution.Pace,
                Federates = Federates?.Manager,
            }
        );
        phaseBegan = clock.Elapsed;
        Resume();

        int FirstReporterOf(int node) => reportersByNode.Take(node).Sum(paths => paths.Length);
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
        if (state.IsFinished)
        {
            clock.Stop();
        }

        return state;
    }

    /// <summary>All that has been committed, in this epoch and before. The LPs must be at rest.</summary>
    public async Task<Totals> CaptureAsync(CaptureKind kind)
    {
        Captured[] nodes = await GuardAsync(AllAsync<Captured>(_ => new Capture(phase, kind)));
        return Totals.Sum(nodes.Select(node => Totals.FromBytes(node.Totals)).Append(carried));
    }

    /// <summary>The measured load of each block of components, summed over the nodes.</summary>
    public async Task<double[]> MeasureAsync()
    {
        Captured[] nodes = await GuardAsync(AllAsync<Captured>(_ => new Capture(phase, CaptureKind.Load)));
        return nodes.Select(node => node.Loads).Aggregate((sum, loads) => [.. sum.Zip(loads, (a, b) => a + b)]);
    }

    /// <summary>The field whose saving costs most on any node, if one costs much.</summary>
    public async Task<SavingCost?> MeasureSavingAsync()
    {
        Captured[] nodes = await GuardAsync(AllAsync<Captured>(_ => new Capture(phase, CaptureKind.SavingCost)));
        return nodes.Select(node => node.SavingCost).MaxBy(cost => cost?.Weight);
    }

    /// <summary>Approximate statistics, taken while the LPs run.</summary>
    public async Task<LiveSnapshot> TakeLiveSnapshotAsync(double time)
    {
        LiveSnapshotTaken[] nodes = await AllAsync<LiveSnapshotTaken>(_ => new TakeLiveSnapshot(phase, time));
        return LiveSnapshot.Sum([.. nodes.Select(node => node.Snapshot)]);
    }

    /// <summary>Has the nodes write what the last capture copied. The LPs may be running.</summary>
    public async Task<PartInfo[]> WriteAsync(string checkpoint)
    {
        Written[] nodes = await AllAsync<Written>(_ => new WriteParts(phase, checkpoint));
        return [.. nodes.SelectMany(node => node.Parts)];
    }

    /// <summary>Throws if a node of the epoch is gone, or one of its LPs has stopped.</summary>
    public void Check()
    {
        over.Token.ThrowIfCancellationRequested();
        _ = directory.RefreshAsync();
        IReadOnlyList<Peer> members = directory.Members;
        foreach (NodeAssignment assignment in assignments)
        {
            if (members.All(peer => peer.Key != assignment.Peer.Key))
            {
                throw new NodeLostException(assignment.Name);
            }

            if (directory.StatusOf(assignment.Peer) is not { } status || status.Epoch != phase)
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
        Task[] reachable = [.. directory.Members.Where(peer => peer.IsReachable && Uses(peer)).Select(EndAsync)];
        foreach (Peer silent in directory.Members.Where(peer => !peer.IsReachable && Uses(peer)))
        {
            _ = EndAsync(silent);
        }

        await Task.WhenAll(reachable).WaitAsync(EndTimeout).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

        Task EndAsync(Peer peer) => directory.EndEpochAsync(peer, phase);
    }

    /// <summary>Calls every node of the epoch, with a request made for its position among them.</summary>
    private Task<TReply[]> AllAsync<TReply>(Func<int, Control> request)
        where TReply : Control =>
        Task.WhenAll(
            assignments.Select((assignment, i) => directory.CallAsync<TReply>(assignment.Peer, request(i), over.Token))
        );
}
