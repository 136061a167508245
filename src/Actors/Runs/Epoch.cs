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
/// The coordinator's hold on one epoch. Whatever it waits for, it gives up as soon as one of the epoch's nodes is lost.
/// </summary>
internal sealed class Epoch(
    ActorSystem system,
    Roster roster,
    EpochId id,
    EpochTerms terms,
    Allotment[] shares,
    CancellationToken cancellation
) : IAsyncDisposable
{
    private readonly CancellationTokenSource over = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
    private readonly Stopwatch clock = new();
    private IActorRef? gvt;
    private Totals carried = new();

    /// <summary>Whether to give up a wait because nobody wants its end any more.</summary>
    public required Func<bool> IsUnwanted { get; init; }

    public EpochId Id => id;

    public EpochTerms Terms => terms;

    public Allotment[] Shares => shares;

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
        shares
            .Select(share => roster.StatusOf(share.Peer))
            .Where(status => status?.Epoch == id)
            .SelectMany(status => status!.Loads);

    /// <summary>Whether every node of the epoch answers heartbeats.</summary>
    public bool IsReachable =>
        roster.Members.All(peer => peer.IsReachable || shares.All(share => share.Peer.Key != peer.Key));

    /// <summary>Has the nodes make their LPs, from a checkpoint or from time 0, and sets them going.</summary>
    public async Task StartAsync(ExecutionOptions execution, Manifest? from, IOutputSink output)
    {
        Partition partition = terms.Partition;
        if (from is not null)
        {
            carried = Totals.FromBytes(from.Totals);
        }

        gvt = system.ActorOf(
            new Props(
                typeof(GvtActor),
                [terms, output, system.Settings.Config.Duration("warpline.lp.tick")]
            ).WithDispatcher(Settings.LpDispatcher)
        );
        Prepared[] nodes = await GuardAsync(
            AllAsync<Prepared>(i => new Prepare(
                id,
                system.PathOf(gvt),
                execution,
                partition.Lps,
                partition.Runs,
                shares[i].FirstLp,
                shares[i].Lps,
                from?.Id,
                from?.Parts ?? []
            ))
        );

        string[] lps = [.. nodes.SelectMany(node => node.Lps)];
        string[][] reporters = [.. nodes.Select(node => node.Relay is null ? node.Lps : [node.Relay])];
        await GuardAsync(AllAsync<Done>(i => new Begin(id, lps, reporters.Take(i).Sum(own => own.Length))));
        gvt.Tell(
            new GvtActor.Attach(
                [.. reporters.SelectMany(own => own).Select(system.Resolve)],
                from?.Time ?? 0,
                execution.Pace
            )
            {
                Federates = Federates?.Manager,
            }
        );
        Resume();
        Federates?.Start(() => gvt.Tell(new GvtActor.Wake()), over.Token);
    }

    public void Resume()
    {
        var settled = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Settled = settled.Task;
        clock.Start();
        gvt.Tell(new GvtActor.Resume(settled));
    }

    public void Cut() => gvt.Tell(new GvtActor.Cut());

    public async Task<EpochState> StateAsync()
    {
        var question = new TaskCompletionSource<EpochState>(TaskCreationOptions.RunContinuationsAsynchronously);
        gvt.Tell(question);
        EpochState state = await GuardAsync(question.Task);
        if (state.IsFinished)
        {
            clock.Stop();
        }

        return state;
    }

    /// <summary>All that has been committed, in this epoch and before. The LPs must be at rest.</summary>
    public async Task<Totals> CaptureAsync(CaptureKind kind) =>
        Totals.Sum(
            (await GuardAsync(AllAsync<Captured>(_ => new Capture(id, kind))))
                .Select(node => Totals.FromBytes(node.Totals))
                .Append(carried)
        );

    public async Task<double[]> MeasureAsync() =>
        (await GuardAsync(AllAsync<Captured>(_ => new Capture(id, CaptureKind.Load))))
            .Select(node => node.Loads)
            .Aggregate((a, b) => [.. a.Zip(b, (x, y) => x + y)]);

    /// <summary>Looks at the LPs while they run.</summary>
    public async Task<LiveSnapshot> GlanceAsync(double time) =>
        LiveSnapshot.Sum([.. (await AllAsync<Glanced>(_ => new TakeGlance(id, time))).Select(node => node.Snapshot)]);

    /// <summary>Has the nodes write what the last capture copied. The LPs may be running.</summary>
    public async Task<PartInfo[]> WriteAsync(string checkpoint) =>
        [.. (await AllAsync<Written>(_ => new WriteParts(id, checkpoint))).SelectMany(node => node.Parts)];

    /// <summary>Throws if a node of the epoch is gone, or one of its LPs has stopped.</summary>
    public void Check()
    {
        over.Token.ThrowIfCancellationRequested();
        _ = roster.RefreshAsync();
        IReadOnlyList<Peer> members = roster.Members;
        foreach (Allotment share in shares)
        {
            if (members.All(peer => peer.Key != share.Peer.Key))
            {
                throw new NodeLostException(share.Name);
            }

            if (roster.StatusOf(share.Peer) is { Broken: { } broken } status && status.Epoch == id)
            {
                throw new RefusedException(broken);
            }
        }
    }

    public async Task<T> GuardAsync<T>(Task<T> task)
    {
        while (await Task.WhenAny(task, Task.Delay(200)) != task)
        {
            Check();
            if (IsUnwanted())
            {
                throw new RefusedException(new Refusal(RefusalKind.Stale, "The run was cancelled."));
            }
        }

        return await task;
    }

    public async ValueTask DisposeAsync()
    {
        await over.CancelAsync();
        if (gvt is not null)
        {
            system.Stop(gvt);
        }

        // A node that misses this ends its share when it sees the coordinator's actor stop.
        using var patience = new CancellationTokenSource(TimeSpan.FromSeconds(1));
        IEnumerable<Peer> alive = roster.Members.Where(peer =>
            peer.IsReachable && shares.Any(share => share.Peer.Key == peer.Key)
        );
        await (
            (Task)Task.WhenAll(alive.Select(peer => roster.CallAsync<Done>(peer, new EndEpoch(id), patience.Token)))
        ).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    private Task<TReply[]> AllAsync<TReply>(Func<int, Control> request)
        where TReply : Control =>
        Task.WhenAll(shares.Select((share, i) => roster.CallAsync<TReply>(share.Peer, request(i), over.Token)));
}
