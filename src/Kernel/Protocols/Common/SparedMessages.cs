using Warpline.Events;

namespace Warpline.Protocols;

/// <summary>
/// Lazy cancellation's store: messages that have been sent, and whose causes were then undone. Their anti-messages are
/// put off, and are never needed if the cause sends the same message when it runs again.
/// </summary>
internal sealed class SparedMessages
{
    private readonly Dictionary<(int, double, uint, bool), (Event Message, Stamp Cause)> spared = [];

    // No message's cause is before this.
    private Stamp firstCause = Stamp.Never;

    public int Count => spared.Count;

    /// <summary>The least stamp among the messages.</summary>
    public Stamp Earliest
    {
        get
        {
            Stamp earliest = Stamp.Never;
            foreach ((Event message, Stamp _) in spared.Values)
            {
                earliest = Stamp.Min(earliest, message.Stamp);
            }

            return earliest;
        }
    }

    public void Add(in Event message, Stamp cause)
    {
        spared[KeyOf(message)] = (message, cause);
        firstCause = Stamp.Min(firstCause, cause);
    }

    /// <summary>
    /// Removes the old message with the same sender, send time, ordinal and sign as a new one, if any.
    /// </summary>
    public bool TryTake(in Event message, out Event old)
    {
        bool found = spared.Remove(KeyOf(message), out (Event Message, Stamp) entry);
        old = entry.Message;
        return found;
    }

    /// <summary>
    /// Removes the messages whose causes will not run again: those before <paramref name="before"/>, which the LP has
    /// passed, and those from <paramref name="from"/> on, which it will not reach.
    /// </summary>
    public void TakeStale(Stamp before, Stamp from, Action<Event, Stamp> take)
    {
        if (spared.Count == 0 || (firstCause >= before && from == Stamp.Never))
        {
            return;
        }

        firstCause = Stamp.Never;
        foreach ((Event message, Stamp cause) in spared.Values)
        {
            if (cause >= before && cause < from)
            {
                firstCause = Stamp.Min(firstCause, cause);
                continue;
            }

            spared.Remove(KeyOf(message));
            take(message, cause);
        }
    }

    private static (int, double, uint, bool) KeyOf(in Event message) =>
        (message.Sender, message.SendTime, message.Ordinal, message.IsAnti);
}
