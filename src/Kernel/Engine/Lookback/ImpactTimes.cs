using Warpline.Components;
using Warpline.Events;

namespace Warpline.Lookback;

// Impact times (Chen 2003, sections 5.2 and 5.9).
//
// A message's impact time is the latest time at which a straggler could still change it. With no declaration it is the
// time of the event that sent it, since nothing after that event can have affected it. A handler may declare an earlier
// one. The lookback protocols let a message go once no straggler can come before its impact time, and Time Warp spares
// a message its anti-message if the straggler is after it.
//
// A message carries its slack, which is its send time less its impact time, in the 16 bits of its protocol tag.

/// <summary>Works out the impact times of the messages that one LP's handlers send.</summary>
internal sealed class ImpactTimes(HandlerContext context, LookbackUse use) : IImpactEncoder
{
    /// <summary>A message's impact time. It is never earlier than the one that was declared.</summary>
    public static double Of(in Event message) => message.SendTime - Slack.Of(message);

    /// <summary>
    /// The last stamp at which a straggler can change a message that an event at <paramref name="cause"/> sent.
    /// </summary>
    public static Stamp StampOf(in Event message, Stamp cause) =>
        Slack.IsDeclared(message) ? Stamp.Min(cause, new Stamp(Of(message), uint.MaxValue)) : cause;

    public ushort Encode(in Impact impact)
    {
        if (context.Mode == HandlerMode.Unsaved)
        {
            return Slack.Unbounded;
        }

        ref readonly Event cause = ref context.Current;

        // The cause's sender may retract it at any time before it is due, and the message would go with it.
        if ((cause.Flags & EventFlags.Retractable) != 0)
        {
            return Slack.None;
        }

        double time = use.Absolute ? impact.Absolute : cause.Time;
        if (use.Dynamic && impact.Dynamic < time)
        {
            time = impact.Dynamic.Value;
        }

        if (use.Strength && impact.Strength > 0)
        {
            time = double.NegativeInfinity;
        }

        // A straggler that changes the cause changes the message too. A cause from another LP needs no such care: it is
        // final under a lookback protocol, and under Time Warp it is cancelled by an anti-message of its own.
        if (!cause.IsTimer && context.Owners.IsLocal(cause.Sender))
        {
            time = Math.Max(time, Of(cause));
        }

        return Slack.Encode(cause.Time - time);
    }
}
