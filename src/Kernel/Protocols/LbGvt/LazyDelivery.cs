using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.LbGvt;

/// <summary>
/// Lazy delivery under the lookback constraint (Chen 2003, section 5.2). A message leaves only when no straggler can
/// still come before its impact time, so it never needs an anti-message. Its cause may yet be undone by a later
/// straggler. It must then send the same message again, and the run fails if it does not.
/// </summary>
internal sealed class LazyDelivery(LpEngine engine, bool shieldsLocals) : LazyOutbox(engine)
{
    /// <summary>The stamps of the anti-messages that local rollbacks have queued.</summary>
    private readonly PriorityQueue<bool, Stamp> localAntiMessages = new();

    public override bool ShieldsLocals => shieldsLocals;

    public override Stamp Earliest => Held.Earliest;

    public int HeldCount => Held.Count;

    /// <summary>The LP may run past a held message that is not before this.</summary>
    public Stamp PassableFrom { get; set; } = Stamp.Never;

    /// <inheritdoc cref="HeldMessages.FirstImpact"/>
    public Stamp FirstImpact => Held.FirstImpact;

    /// <inheritdoc cref="HeldMessages.LatestCause"/>
    public double LatestCause => Held.LatestCause;

    public override void Send(in Event message, object? box)
    {
        if (Spared.Count > 0 && Spared.TryTake(message, out Event old))
        {
            if (!Event.AreAlike(old, message))
            {
                ReportWrongImpact(old, Engine.Context.Current.Stamp);
            }

            return;
        }

        Held.Add(message, box);
        if (message.Stamp < PassableFrom)
        {
            Engine.Loop.StopAt(message.Stamp);
        }
    }

    public override void Cancel(in Event message, object? box, Stamp cause, double straggler)
    {
        if (!Held.Remove(message))
        {
            Spared.Add(message, cause);
        }
    }

    /// <summary>
    /// The event that this anti-message will cancel has not been undone yet, and nor have its messages. One of those
    /// may have an impact time that lets it leave. So nothing caused from here on leaves until the anti-message is
    /// handled.
    /// </summary>
    public override void OnLocalAntiMessage(Stamp anti)
    {
        if (Engine.Node.Lookback.Impacts)
        {
            localAntiMessages.Enqueue(true, anti);
        }
    }

    /// <summary>Delivers what nothing from a stamp on can change. Returns whether there was anything.</summary>
    public bool Release(Stamp bound)
    {
        Stamp firstInDoubt = FirstLocalAntiMessage();

        // A message that is held for a component of this LP may itself cause stragglers here.
        return Held.Release(shieldsLocals ? Stamp.Min(bound, Held.Earliest) : bound, firstInDoubt);
    }

    /// <summary>Fails the run if a message has left that the committed events never sent.</summary>
    public void Verify(Stamp gvt)
    {
        if (Spared.Count > 0)
        {
            Spared.TakeStale(gvt, Stamp.Never, ReportWrongImpact);
        }
    }

    private Stamp FirstLocalAntiMessage()
    {
        while (localAntiMessages.TryPeek(out _, out Stamp anti))
        {
            if (anti >= Engine.Pending.Queue.First)
            {
                return anti;
            }

            localAntiMessages.Dequeue();
        }

        return Stamp.Never;
    }

    private void ReportWrongImpact(Event message, Stamp cause) =>
        Engine.Notes.AddWrongDeclaration(
            message.Sender,
            message with
            {
                Time = cause.Time,
                Rank = cause.Rank,
            },
            $"Its message of time {message.SendTime} had left when a straggler later than its impact time "
                + $"changed it. Give the send a later Impact."
        );
}
