using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.TimeWarp;

/// <summary>
/// Lookback inside Time Warp (Chen 2003, 5.9 and 9.2). A rollback spares a message whose impact time is before the
/// straggler, or under lazy cancellation every message; its anti-message goes only if running the cause again does
/// not send the same. A risky message, whose impact time is far above GVT, may be held back.
/// </summary>
internal sealed class LazyCancellation : IOutbox
{
    private readonly Executive host;
    private readonly HeldMessages held;
    private readonly SparedMessages spared = new();
    private readonly Action<Event, Stamp> cancel;
    private readonly double? hold;

    public LazyCancellation(Executive host)
    {
        this.host = host;
        held = new HeldMessages(host);
        hold = host.Node.Tuning.Hold;
        cancel = (message, _) => host.SendOpposite(message, null);
    }

    public bool ShieldsLocals => false;

    public Stamp Earliest => Stamp.Min(held.Earliest, spared.Earliest);

    public bool IsEmpty => held.Count + spared.Count == 0;

    public void Send(in Event message, object? box)
    {
        if (spared.Count > 0 && spared.TryTake(message, out Event old))
        {
            if (Event.AreTwins(old, message))
            {
                return;
            }

            host.SendOpposite(old, null);
        }

        if (hold is null)
        {
            host.Deliver(message, box);
        }
        else
        {
            held.Add(message, box);
        }
    }

    public void Cancel(in Event message, object? box, Stamp cause, double straggler)
    {
        if (held.Remove(message))
        {
            return;
        }

        if (!message.IsAnti && (host.Node.Tuning.Lazy || (message.Hint != 0 && straggler > Slack.ImpactOf(message))))
        {
            spared.Add(message, cause);
        }
        else
        {
            host.SendOpposite(message, box);
        }
    }

    /// <summary>Sends what is no longer risky, and cancels what the LP has passed or whose cause is not before <paramref name="limit"/>.</summary>
    public void Settle(Stamp gvt, Stamp limit)
    {
        if (hold is { } lead)
        {
            held.Release(Stamp.Max(gvt, Stamp.At(gvt.Time + lead)), Stamp.Never);
        }

        if (spared.Count > 0)
        {
            spared.TakeStale(host.Queue.First, limit, cancel);
        }
    }
}
