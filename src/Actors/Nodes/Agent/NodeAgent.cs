using Akka.Actor;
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

    /// <summary>Completes when the LPs of the last epoch have stopped.</summary>
    private Task? stopping;

    /// <summary>Whether the node has been told to stop. It then takes no new work.</summary>
    public bool Draining { get; set; }

    public bool IsIdle => hosted is null;

    public async Task<Control> HandleAsync(Control request)
    {
        try
        {
            return request switch
            {
                GetStatus => Status(),
                Prepare prepare => await Host(prepare).PrepareAsync(),
                Begin begin => await Of(begin.Epoch).BeginAsync(begin),
                Capture capture => await Of(capture.Epoch).CaptureAsync(capture.Kind),
                TakeLiveSnapshot snapshot => await Of(snapshot.Epoch).TakeLiveSnapshotAsync(snapshot.Gvt),
                WriteParts write => await Of(write.Epoch).WriteAsync(write.Checkpoint),
                EndEpoch end => End(end.Epoch),
                _ => throw new InvalidDataException($"{request.GetType().Name} is no request."),
            };
        }
        catch (Exception error)
        {
            return Refusal.Of(error);
        }
    }

    /// <summary>Ends the hosted epoch: the given one, or whichever it is.</summary>
    public Done End(EpochId? epoch)
    {
        lock (gate)
        {
            if (epoch is null || hosted?.Id == epoch)
            {
                HostedEpoch? ending = Interlocked.Exchange(ref hosted, null);
                ending?.Dispose();
                stopping = ending?.Stopped ?? stopping;
            }
        }

        return new Done();
    }

    public void Dispose() => End(null);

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
            epoch?.Fault is { } fault ? Refusal.Of(fault) : null
        )
        {
            Hang = epoch?.Hang,
        };
    }

    private HostedEpoch Host(Prepare prepare)
    {
        lock (gate)
        {
            bool isStale = newest.Run == prepare.Epoch.Run && newest.Number >= prepare.Epoch.Number;
            if (Draining || isStale)
            {
                throw new OperationCanceledException();
            }

            End(null);
            newest = prepare.Epoch;
            var epoch = new HostedEpoch(system, services, prepare, stopping, () => End(prepare.Epoch));
            hosted = epoch;
            return epoch;
        }
    }

    /// <summary>The hosted epoch. For any other, it throws what the coordinator gets as a stale refusal.</summary>
    private HostedEpoch Of(EpochId id) =>
        hosted is { } epoch && epoch.Id == id ? epoch : throw new OperationCanceledException();
}
