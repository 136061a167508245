using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;

namespace Warpline;

/// <summary>A whole model on one real executive, driven by hand one event at a time. It is neither started nor restored.</summary>
internal sealed class Stepper : ITransport
{
    public Stepper(ModelPlan plan, Tuning? tuning = null, Protocol protocol = Protocol.Sequential) =>
        Host = ProcessFactory
            .Create(
                new NodeContext(new EpochTerms(1, plan, protocol, Placer.Place(plan, 1), tuning ?? new Tuning())),
                0,
                this
            )
            .Host;

    public Executive Host { get; }

    /// <summary>The payload of the event last run, if that was an object.</summary>
    public object? Box { get; private set; }

    /// <summary>Runs the next event for good. Returns false if none is left before the end.</summary>
    public bool Step() => Step<Irrevocably>();

    /// <summary>Runs the next event so that it can be rolled back.</summary>
    public bool Speculate() => Step<Speculatively>();

    public unsafe bool Step<TPolicy>(TPolicy policy = default)
        where TPolicy : struct, IEventPolicy
    {
        // A cancellation uses up the allowance without running a handler.
        for (long before = Host.Counters.Processed; Host.Counters.Processed == before; )
        {
            Box = Host.Queue.Peek() is var head && head is not null ? Host.Boxes[*head] : null;
            if (Host.Run(ref policy, Stamp.At(Host.Plan.Until), 1) > 0)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Makes all that has run final, so that its statistics take effect.</summary>
    public void Commit() => Host.History.CollectFossils(Stamp.Never);

    bool ITransport.IsNear(int lp) => true;

    void ITransport.Send(int lp, Batch batch) => throw new InvalidOperationException("There is no other LP.");

    void ITransport.Send(Report report) => throw new InvalidOperationException("There is no coordinator.");
}
