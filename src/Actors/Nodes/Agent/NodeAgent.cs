using Akka.Actor;
using Warpline.Hosting;
using Warpline.Messaging;
using Warpline.Storage;

namespace Warpline.Nodes;

/// <summary>
/// Does what the coordinator asks of a node. A node hosts one epoch at a time, and a newer one replaces it.
/// </summary>
internal sealed class NodeAgent(ActorSystem system, NodeServices services) : IDisposable
{
    private readonly Lock gate = new();
    private HostedEpoch? hosted;
    private EpochId newest;

    /// <summary>The components that have come for the phase after the hosted one.</summary>
    private Arrivals? early;

    /// <summary>Completes when the LPs of the last epoch have stopped.</summary>
    private Task? stopping;

    /// <summary>Whether the node has been told to stop. It then takes no new work.</summary>
    public bool Draining { get; set; }

    /// <summary>The components of a run that began with no actors, for its first epoch to take over.</summary>
    public Handover? HeadStart { get; set; }

    public bool IsIdle => hosted is null;

    public async Task<Control> HandleAsync(Control request)
    {
        try
        {
            return request switch
            {
                GetStatus => Status(),
                Prepare prepare => await PrepareAsync(prepare),
                Begin begin => await Of(begin.Epoch).BeginAsync(begin),
                Depart depart => await Of(depart.Epoch).DepartAsync(depart),
                Capture capture => await Of(capture.Epoch).CaptureAsync(capture),
                TakeLiveSnapshot snapshot => await Of(snapshot.Epoch).TakeLiveSnapshotAsync(snapshot.Gvt),
                WriteParts write => await Of(write.Epoch).WriteAsync(write.Checkpoint),
                EndEpoch end => End(end.Epoch),
                _ => throw new InvalidDataException($"{request.GetType().Name} is no request."),
            };
        }
        catch (Exception error)
        {
            return Refusal.Of(error, hosted?.SetUp);
        }
    }

    /// <summary>Takes the components that another node sends. It blocks, and throws if they are not wanted.</summary>
    public void Receive(Stream transfer) => ArrivalsFor(TransferFormat.ReadStart(transfer)).Receive(transfer);

    /// <summary>Ends the hosted epoch: the given one, or whichever it is.</summary>
    public Done End(EpochId? epoch)
    {
        lock (gate)
        {
            if (epoch is null || hosted?.Id == epoch || IsEarlierPhase(epoch.Value))
            {
                HostedEpoch? ending = Interlocked.Exchange(ref hosted, null);
                ending?.Dispose();
                early?.Dispose();
                early = null;
                stopping = ending?.Stopped ?? stopping;
            }
        }

        return new Done();
    }

    public void Dispose() => End(null);

    /// <summary>An epoch may end in the middle of a switch, before this node has heard of the new phase.</summary>
    private bool IsEarlierPhase(EpochId of) =>
        hosted is { } epoch && epoch.Id.Phase < of.Phase && epoch.Id with { Phase = of.Phase } == of;

    private Arrivals ArrivalsFor(EpochId phase)
    {
        lock (gate)
        {
            if (!IsEarlierPhase(phase) || early?.Phase.Phase > phase.Phase)
            {
                return Of(phase).Arrivals ?? throw new OperationCanceledException();
            }

            // What came for a move that was given up is of no use.
            if (early?.Phase != phase)
            {
                early?.Dispose();
                early = new Arrivals(phase, ready: null);
            }

            return early;
        }
    }

    private NodeStatus Status()
    {
        HostedEpoch? epoch = hosted;
        return new NodeStatus(
            services.Name,
            services.Lps,
            Draining,
            Environment.WorkingSet,
            epoch?.Id,
            epoch?.Loads ?? [],
            epoch?.Fault is { } fault ? Refusal.Of(fault, epoch.SetUp) : null
        )
        {
            Hang = epoch?.Hang,
            MemoryLimit = GC.GetGCMemoryInfo().TotalAvailableMemoryBytes,
        };
    }

    private Task<Prepared> PrepareAsync(Prepare prepare)
    {
        lock (gate)
        {
            EpochId id = prepare.Epoch;
            bool isStale = newest.Run == id.Run && (newest.Number, newest.Phase).CompareTo((id.Number, id.Phase)) >= 0;
            bool isSameEpoch = hosted is not null && hosted.Id with { Phase = id.Phase } == id;
            Handover? from = isSameEpoch ? hosted!.Handover : HeadStart;

            // A node that is leaving still makes a switch, since the work of its epoch would be lost otherwise.
            bool isRefused = prepare.TakesOver ? from is null : Draining;
            if (isStale || isRefused)
            {
                throw new OperationCanceledException();
            }

            Arrivals? arrived = early?.Phase == id ? Interlocked.Exchange(ref early, null) : null;
            End(null);
            newest = id;
            HeadStart = null;
            hosted = new HostedEpoch(system, services, prepare, stopping, () => End(id)) { Arrivals = arrived };
            return hosted.PrepareAsync(prepare.TakesOver ? from : null);
        }
    }

    /// <summary>The hosted epoch. For any other, it throws what the coordinator gets as a stale refusal.</summary>
    private HostedEpoch Of(EpochId id) =>
        hosted is { } epoch && epoch.Id == id ? epoch : throw new OperationCanceledException();
}
