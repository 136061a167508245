using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;
using Warpline.Placement;
using Warpline.Plans;
using Warpline.Protocols;

namespace Warpline.Testing;

/// <summary>
/// A whole model on one real LP, which the caller drives one event at a time. It is neither started nor restored.
/// </summary>
internal sealed class LpStepper : ITransport
{
    public LpStepper(ModelPlan plan, Tuning? tuning = null, Protocol protocol = Protocol.Sequential)
    {
        var terms = new EpochTerms(1, plan, protocol, Placer.Place(plan, 1), tuning ?? new Tuning());
        Engine = new LpFactory(terms).Create(0, this).Engine;
    }

    public LpEngine Engine { get; }

    /// <summary>The payload of the event last run, if that was an object.</summary>
    public object? Box { get; private set; }

    /// <summary>
    /// Given an event and its payload, if that is an object, says what object is to be delivered instead.
    /// </summary>
    public Func<Event, object, object>? Substitute { get; set; }

    /// <summary>Runs and commits the next event. Returns false if none is left before the end.</summary>
    public bool Step() => Step<CommitAll>();

    /// <summary>Runs the next event so that it can be rolled back.</summary>
    public bool Speculate() => Step<SpeculateAll>();

    public unsafe bool Step<TPolicy>(TPolicy policy = default)
        where TPolicy : struct, IEventPolicy
    {
        // An anti-message uses up the allowance of one event without running a handler.
        long before = Engine.Counters.Processed;
        while (Engine.Counters.Processed == before)
        {
            Event* head = Engine.Pending.Queue.Peek();
            BoxTable boxes = Engine.Pending.Boxes;
            Box = head is null ? null : boxes[*head];
            if (Box is not null && Substitute is not null)
            {
                Box = Substitute(*head, boxes.Release(*head)!);
                boxes.Attach(ref *head, Box);
            }

            if (Engine.Loop.Run(ref policy, Stamp.At(Engine.Plan.Until), 1) > 0)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Makes all that has run final, so that its statistics take effect.</summary>
    public void Commit() => Engine.Fossils.Collect(Stamp.Never);

    void ITransport.Send(int lp, Batch batch) => throw new InvalidOperationException("There is no other LP.");

    void ITransport.Send(Report report) => throw new InvalidOperationException("There is no coordinator.");
}
