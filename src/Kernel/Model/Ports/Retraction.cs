using Warpline.Components;
using Warpline.Events;

namespace Warpline;

/// <summary>All that is needed to make a sent message's anti-message. No real message has rank 0.</summary>
/// <remarks>Checkpoints name this type in full, so its name, namespace and fields must not change.</remarks>
internal readonly record struct Receipt(
    double Time,
    double SendTime,
    uint Rank,
    uint Ordinal,
    int Sender,
    int Port,
    int Element
);

/// <summary>Lets a model take back a message that it sent, by sending its anti-message.</summary>
internal static class Retraction
{
    /// <summary>
    /// Refuses a message that may be retracted, if either end of a link has declared that none will be.
    /// </summary>
    public static void CheckAllowed(Component from, int port, int element)
    {
        PortInfo outport = from.Group.Declared.Outports[port];
        if (outport.Kind is PortKind.Serial or PortKind.Lookback)
        {
            throw new RuleException(
                $"{outport.Name} is a {outport.Kind.Word()} outport, so its messages cannot be retracted. "
                    + $"Declare it with Kind = PortKind.Virtual."
            );
        }

        IModelView model = from.Context.Model;
        if (!model.HasSerialInports)
        {
            return;
        }

        foreach (ref readonly Route route in HandlerContext.Resolve(from, port, element, out int offset))
        {
            int target = route.Target + offset;
            if (model.GroupOf(target).Declared.Handlers[route.Port] is { Kind: PortKind.Serial } inport)
            {
                throw new RuleException(
                    $"{outport.Name} leads to the serial inport {model.NameOf(target)}.{inport.Name}, so "
                        + $"its messages cannot be retracted. Use Send, or make the inport virtual."
                );
            }
        }
    }

    /// <summary>
    /// Sends the anti-messages, if a new message could still reach every receiver by the time that this one is due.
    /// </summary>
    public static bool TryRetract(Component from, in Receipt receipt, Payload payload, object? box)
    {
        HandlerContext context = from.Context;
        if (receipt.Sender != from.Id)
        {
            throw new RuleException(
                $"A message can be retracted only by its sender, {context.Model.NameOf(receipt.Sender)}."
            );
        }

        var arrival = new Stamp(receipt.Time, receipt.Rank);
        ReadOnlySpan<Route> routes = HandlerContext.Resolve(from, receipt.Port, receipt.Element, out int offset);
        foreach (ref readonly Route route in routes)
        {
            if (arrival < context.Current.Stamp.After(route.Lookahead))
            {
                return false;
            }
        }

        uint ordinal = receipt.Ordinal;
        EventFlags flags = HandlerContext.WithBox(EventFlags.Anti | EventFlags.Retractable, box);
        foreach (ref readonly Route route in routes)
        {
            Event anti = context.Message(
                from.Id,
                receipt.SendTime,
                ordinal++,
                route,
                route.Target + offset,
                arrival,
                payload,
                flags
            );
            context.Router.Route(anti, box);
        }

        return true;
    }
}
