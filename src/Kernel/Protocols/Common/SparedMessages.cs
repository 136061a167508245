using Warpline.Events;

namespace Warpline.Protocols;

/// <summary>
/// Messages that have left, and whose causes were then undone. No anti-message is sent for one if its cause, when it
/// runs again, sends the same message.
/// </summary>
internal sealed class SparedMessages
{
    private readonly Dictionary<
        (int Sender, double SendTime, uint Ordinal, bool IsAnti),
        (Event Message, Stamp Cause)
    > spared = [];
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

    /// <summary>Removes the message that was sent in a new one's place, if there is one.</summary>
    public bool TryTake(in Event message, out Event old)
    {
        bool found = spared.Remove(KeyOf(message), out (Event Message, Stamp) entry);
        old = entry.Message;
        return found;
    }

    /// <summary>
    /// Removes the messages whose causes are before one stamp or not before another: they will not be sent again.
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
