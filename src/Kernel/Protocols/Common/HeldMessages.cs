using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Graphs;
using Warpline.Lookback;

namespace Warpline.Protocols;

/// <summary>
/// Messages that wait until a bound has passed their impact times. They keep the order of sending, so that no
/// retraction overtakes its message.
/// </summary>
internal sealed class HeldMessages(LpEngine engine)
{
    private readonly List<Held> held = [];

    // It may be too low after a removal, which costs only a needless pass.
    private Stamp leastImpact = Stamp.Never;

    // Null when it must be found again.
    private Stamp? earliest = Stamp.Never;

    public int Count => held.Count;

    /// <summary>The least stamp among the messages.</summary>
    public Stamp Earliest => earliest ??= FindEarliest();

    /// <summary>No message can leave until the bound has passed this.</summary>
    public Stamp FirstImpact => held.Count == 0 ? Stamp.Never : leastImpact;

    /// <summary>The time of the latest event whose message has left.</summary>
    public double LatestCause { get; private set; }

    /// <summary>Holds a message of the running handler.</summary>
    public void Add(in Event message, object? box)
    {
        Stamp cause = engine.Context.Current.Stamp;
        Stamp impact = ImpactTimes.StampOf(message, cause);
        ValueFacts? facts = box is null ? null : engine.Pending.Memory.Add(message.Payload, box);
        held.Add(new Held(message, box, facts, impact, cause));
        leastImpact = Stamp.Min(leastImpact, impact);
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

            Uncount(all[i]);
            held.RemoveAt(i);
            if (message.Stamp == earliest)
            {
                earliest = null;
            }

            return true;
        }

        return false;
    }

    /// <summary>
    /// Delivers the messages that nothing from a bound on can change. Returns whether there were any.
    /// </summary>
    /// <param name="bound">No straggler will be earlier than this.</param>
    /// <param name="firstInDoubt">An event from this stamp on may still be cancelled, so its messages stay.</param>
    public bool Release(Stamp bound, Stamp firstInDoubt)
    {
        if (leastImpact >= bound)
        {
            return false;
        }

        Span<Held> all = CollectionsMarshal.AsSpan(held);
        int kept = 0;
        leastImpact = Stamp.Never;
        earliest = null;
        foreach (ref readonly Held one in all)
        {
            if (one.Impact < bound && one.Cause < firstInDoubt)
            {
                LatestCause = double.MaxNative(LatestCause, one.Cause.Time);
                engine.Router.Deliver(one.Message, one.Box);
                Uncount(one);
            }
            else
            {
                leastImpact = Stamp.Min(leastImpact, one.Impact);
                all[kept++] = one;
            }
        }

        held.RemoveRange(kept, all.Length - kept);
        return kept < all.Length;
    }

    private void Uncount(in Held one)
    {
        if (one.Box is not null)
        {
            engine.Pending.Memory.Remove(one.Message.Payload, one.Facts);
        }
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

    private readonly record struct Held(Event Message, object? Box, ValueFacts? Facts, Stamp Impact, Stamp Cause);
}
