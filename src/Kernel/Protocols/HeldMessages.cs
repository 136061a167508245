using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols;

/// <summary>
/// Messages that wait until their impact times are far enough behind. They keep the order of sending, so that no
/// retraction overtakes its message.
/// </summary>
internal sealed class HeldMessages(Executive host)
{
    private readonly List<Held> held = [];
    private Stamp leastThreshold = Stamp.Never;
    private Stamp? earliest = Stamp.Never;

    public int Count => held.Count;

    /// <summary>The least stamp among the messages.</summary>
    public Stamp Earliest => earliest ??= FindEarliest();

    /// <summary>No message can leave until a bound has passed this.</summary>
    public Stamp FirstThreshold => held.Count == 0 ? Stamp.Never : leastThreshold;

    /// <summary>The time of the latest event whose message has left.</summary>
    public double LatestCause { get; private set; }

    /// <summary>Holds a message of the running handler.</summary>
    public void Add(in Event message, object? box)
    {
        Stamp threshold = Slack.ThresholdOf(message, host.Current.Stamp);
        held.Add(new Held(message, box, threshold, host.Current.Stamp));
        leastThreshold = Stamp.Min(leastThreshold, threshold);
        if (message.Stamp < earliest)
        {
            earliest = message.Stamp;
        }
    }

    /// <summary>Drops a message. Returns false if it has left.</summary>
    public bool Remove(in Event message)
    {
        Span<Held> all = CollectionsMarshal.AsSpan(held);
        for (int i = all.Length - 1; i >= 0; i--)
        {
            if (
                all[i].Message.Time != message.Time
                || all[i].Message.Flags != message.Flags
                || !Event.AreTwins(all[i].Message, message)
            )
            {
                continue;
            }

            held.RemoveAt(i);
            if (message.Stamp == earliest)
            {
                earliest = null;
            }

            return true;
        }

        return false;
    }

    /// <summary>Delivers the messages that nothing from a bound on can change, unless their causes are in doubt. Returns whether there were any.</summary>
    public bool Release(Stamp bound, Stamp firstInDoubt)
    {
        if (leastThreshold >= bound)
        {
            return false;
        }

        Span<Held> all = CollectionsMarshal.AsSpan(held);
        int kept = 0;
        leastThreshold = Stamp.Never;
        earliest = null;
        foreach (ref readonly Held one in all)
        {
            if (one.Threshold < bound && one.Cause < firstInDoubt)
            {
                LatestCause = double.MaxNative(LatestCause, one.Cause.Time);
                host.Deliver(one.Message, one.Box);
                continue;
            }

            leastThreshold = Stamp.Min(leastThreshold, one.Threshold);
            all[kept++] = one;
        }

        held.RemoveRange(kept, all.Length - kept);
        return kept < all.Length;
    }

    private Stamp FindEarliest()
    {
        Stamp least = Stamp.Never;
        foreach (ref readonly Held one in CollectionsMarshal.AsSpan(held))
        {
            least = Stamp.Min(least, one.Message.Stamp);
        }

        return least;
    }

    private readonly record struct Held(Event Message, object? Box, Stamp Threshold, Stamp Cause);
}
