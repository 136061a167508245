using Warpline.Events;

namespace Warpline.Channels;

/// <summary>A null message, in the head of a batch. It stays true, so it may be lost, repeated or overtaken.</summary>
/// <param name="Earliest">No batch after number <paramref name="Covers"/> has an event before this.</param>
/// <param name="Covers">The promise holds once the batches up to this number are queued.</param>
/// <param name="Asks">If set, the sender waits for a promise above this.</param>
/// <param name="Pushes">The sender makes promises unasked.</param>
internal readonly record struct NullMessage(Stamp Earliest, long Covers, Stamp? Asks, bool Pushes);

/// <summary>The promises made and heard on one channel.</summary>
internal sealed class NullMessageLink
{
    private NullMessage own;
    private NullMessage early;
    private Stamp? asked;
    private bool peerPushes;

    /// <summary>Nothing before this will come from the peer.</summary>
    public Stamp Heard { get; private set; }

    /// <summary>The best promise that has been sent.</summary>
    public Stamp Told { get; private set; }

    /// <summary>Whether the peer waits for a better promise than it has been sent.</summary>
    public bool IsAsked => asked >= Told;

    public void Offer(Stamp earliest, long covers, bool pushes) =>
        own = earliest > own.Earliest ? own with { Earliest = earliest, Covers = covers, Pushes = pushes } : own;

    /// <summary>Asks for a better promise. Returns false if there is no need to say so.</summary>
    public bool Ask()
    {
        if (peerPushes || own.Asks == Heard)
        {
            return false;
        }

        own = own with { Asks = Heard };
        return true;
    }

    public NullMessage Tell()
    {
        Told = own.Earliest;
        return own;
    }

    public void Hear(in NullMessage promise, long lastReceived)
    {
        if (early.Covers <= lastReceived)
        {
            Heard = Stamp.Max(Heard, early.Earliest);
        }

        if (promise.Covers <= lastReceived)
        {
            Heard = Stamp.Max(Heard, promise.Earliest);
        }
        else if (promise.Earliest > early.Earliest)
        {
            early = promise;
        }

        if (promise.Asks is { } above)
        {
            asked = Stamp.Max(above, asked ?? above);
        }

        peerPushes |= promise.Pushes;
    }
}
