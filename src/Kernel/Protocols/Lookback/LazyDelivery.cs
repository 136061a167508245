using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.Lookback;

/// <summary>
/// Lazy delivery under the lookback constraint (Chen 2003, 5.2): a message leaves only when no straggler can still
/// come before its impact time, so it never needs an anti-message. If its cause is undone all the same, running that
/// again must send the same message.
/// </summary>
internal sealed class LazyDelivery(Executive host, bool shieldsLocals) : IOutbox
{
    private readonly HeldMessages held = new(host);
    private readonly SparedMessages spared = new();
    private readonly PriorityQueue<bool, Stamp> antis = new();

    public bool ShieldsLocals => shieldsLocals;

    public Stamp Earliest => held.Earliest;

    public Stamp FirstThreshold => held.FirstThreshold;

    public bool IsEmpty => held.Count + spared.Count == 0;

    public void Send(in Event message, object? box)
    {
        if (spared.Count > 0 && spared.TryTake(message, out Event old))
        {
            if (!Event.AreTwins(old, message))
            {
                Blame(old, host.Current.Stamp);
            }

            return;
        }

        // What the message causes may come back, so the LP waits there.
        held.Add(message, box);
        host.StopAt(message.Stamp);
    }

    public void Cancel(in Event message, object? box, Stamp cause, double straggler)
    {
        if (!held.Remove(message))
        {
            spared.Add(message, cause);
        }
    }

    // A message may outlive the straggler that dooms it: its cause stands until the anti-message is reached.
    public void Doubt(Stamp anti)
    {
        if (host.Node.Lookback.Impacts)
        {
            antis.Enqueue(true, anti);
        }
    }

    /// <summary>Delivers what nothing from a stamp on can change. Returns whether there was anything.</summary>
    public bool Release(Stamp bound)
    {
        Stamp anti;
        while (antis.TryPeek(out _, out anti) && anti < host.Queue.First)
        {
            antis.Dequeue();
        }

        // A message held for a neighbour in this LP may itself cause stragglers.
        if (
            !held.Release(shieldsLocals ? Stamp.Min(bound, held.Earliest) : bound, antis.Count > 0 ? anti : Stamp.Never)
        )
        {
            return false;
        }

        host.Floor = Math.Max(host.Floor, held.LatestCause);
        return true;
    }

    /// <summary>Fails the run if a message has left that the committed events never sent.</summary>
    public void Verify(Stamp gvt)
    {
        if (spared.Count > 0)
        {
            spared.TakeStale(gvt, Stamp.Never, Blame);
        }
    }

    private void Blame(Event message, Stamp cause) =>
        host.Blame(
            message.Sender,
            message with
            {
                Time = cause.Time,
                Rank = cause.Rank,
            },
            $"Its message of time {message.SendTime} had left when a straggler later than its impact time changed it. Give the send a later Impact."
        );
}
