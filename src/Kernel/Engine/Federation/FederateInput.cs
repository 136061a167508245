using Warpline.Components;
using Warpline.Events;

namespace Warpline.Federating;

/// <summary>Brings the messages of outside programs into one LP.</summary>
internal sealed class FederateInput(HandlerContext context, PendingEvents pending, bool hasFederate)
{
    /// <summary>
    /// No event before this will come from outside. With no federate, it is <see cref="Stamp.Never"/>.
    /// </summary>
    public Stamp EarliestInput { get; private set; } = hasFederate ? Stamp.Zero : Stamp.Never;

    /// <summary>Queues the messages from outside that are for this LP. No more will come before the barrier.</summary>
    public void Receive(Import? import, double barrier)
    {
        if (!hasFederate)
        {
            return;
        }

        EarliestInput = Stamp.At(barrier);
        foreach (Injection message in import?.Injections ?? [])
        {
            if (!context.Owners.IsLocal(message.Federate))
            {
                continue;
            }

            // It arrives as a timer of the federate's component, whose handler sends it on.
            var federate = (Federate)context.Members[message.Federate]!;
            Payload payload = federate.Pack(federate.Parse(message.Payload), out object? box);
            var due = new Stamp(message.Time, HandlerContext.RankOf(0));
            Event timer = context.Timer(federate, Federate.Emit, message.Ordinal, due, payload, box, EventFlags.None);
            pending.Add(timer with { Index = message.Port, ProtocolTag = 0 }, box);
        }
    }
}
