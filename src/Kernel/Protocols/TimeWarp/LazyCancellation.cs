using Warpline.Events;
using Warpline.Execution;
using Warpline.Lookback;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Lookback inside Time Warp (Chen 2003, sections 5.9 and 9.2), and lazy cancellation. A rollback spares a message
/// whose impact time is before the straggler, or under lazy cancellation every message. The anti-message is sent after
/// all if the cause, when it runs again, does not send the same. So a wrong impact time costs only speed. A risky
/// message, whose impact time is far above GVT, may also be held back.
/// </summary>
internal sealed class LazyCancellation : LazyOutbox
{
    private readonly Action<Event, Stamp> cancel;
    private readonly double? hold;

    public LazyCancellation(LpEngine engine)
        : base(engine)
    {
        hold = engine.Node.Tuning.Hold;
        cancel = (message, _) => engine.Rollback.SendAntiMessage(message, null);
    }

    public override bool ShieldsLocals => false;

    // A spared message counts for GVT, since its anti-message may still be sent.
    public override Stamp Earliest => Stamp.Min(Held.Earliest, Spared.Earliest);

    public override void Send(in Event message, object? box)
    {
        if (Spared.Count > 0 && Spared.TryTake(message, out Event old))
        {
            if (Event.AreTwins(old, message))
            {
                return;
            }

            Engine.Rollback.SendAntiMessage(old, null);
        }

        if (hold is null)
        {
            Engine.Router.Deliver(message, box);
        }
        else
        {
            Held.Add(message, box);
        }
    }

    public override void Cancel(in Event message, object? box, Stamp cause, double straggler)
    {
        if (Held.Remove(message))
        {
            return;
        }

        bool isUnaffected = Slack.IsDeclared(message) && straggler > ImpactTimes.Of(message);

        // Two payloads that are objects may differ, in identity, although their digests are the same.
        bool canCompare = !message.IsAnti && !message.IsBoxed;
        if (canCompare && (Engine.Node.Tuning.Lazy || isUnaffected))
        {
            Spared.Add(message, cause);
        }
        else
        {
            Engine.Rollback.SendAntiMessage(message, box);
        }
    }

    /// <summary>
    /// Sends the held messages that are no longer risky. Cancels the spared ones that will not be sent again, because
    /// the LP has passed their causes, or because those are not before <paramref name="limit"/>.
    /// </summary>
    public void Settle(Stamp gvt, Stamp limit)
    {
        if (hold is { } lead)
        {
            Held.Release(Stamp.Max(gvt, Stamp.At(gvt.Time + lead)), Stamp.Never);
        }

        if (Spared.Count > 0)
        {
            Spared.TakeStale(Engine.Pending.Queue.First, limit, cancel);
        }
    }
}
