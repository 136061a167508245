using Warpline.Events;

namespace Warpline.Channels;

/// <summary>
/// A promise about the timestamps on a channel. It travels in the head of a batch, with events or without. It stays
/// true for ever, so it may be lost, repeated or overtaken.
/// </summary>
/// <param name="EarliestOutput">No batch after number <paramref name="AfterBatch"/> has an event before this.</param>
/// <param name="AfterBatch">The promise holds once the receiver has queued the batches up to this number.</param>
/// <param name="RequestsAbove">If set, the sender is blocked until it gets a promise above this.</param>
/// <param name="Pushes">Whether the sender sends null messages without being asked.</param>
internal readonly record struct NullMessage(Stamp EarliestOutput, long AfterBatch, Stamp? RequestsAbove, bool Pushes);

/// <summary>The null messages that have been sent and received on one channel.</summary>
internal sealed class NullMessageLink
{
    private NullMessage outgoing;

    // The best null message that overtook the batches before it, and so does not hold yet.
    private NullMessage deferred;
    private Stamp? peerRequestsAbove;
    private bool peerPushes;

    /// <summary>The channel's clock: nothing before this will come from the peer.</summary>
    public Stamp EarliestInput { get; private set; }

    /// <summary>The best earliest output time that has been sent.</summary>
    public Stamp Promised { get; private set; }

    /// <summary>Whether the peer waits for a better promise than it has been sent.</summary>
    public bool IsRequested => peerRequestsAbove >= Promised;

    /// <summary>Gives the next batch a new promise to carry, if it is better than the last.</summary>
    public void Offer(Stamp earliestOutput, long afterBatch, bool pushes)
    {
        if (earliestOutput > outgoing.EarliestOutput)
        {
            outgoing = outgoing with { EarliestOutput = earliestOutput, AfterBatch = afterBatch, Pushes = pushes };
        }
    }

    /// <summary>Asks the peer for a better promise. Returns false if no message is needed for that.</summary>
    public bool Request()
    {
        if (peerPushes || outgoing.RequestsAbove == EarliestInput)
        {
            return false;
        }

        outgoing = outgoing with { RequestsAbove = EarliestInput };
        return true;
    }

    /// <summary>The null message for a batch that is about to leave.</summary>
    public NullMessage Send()
    {
        Promised = outgoing.EarliestOutput;
        return outgoing;
    }

    public void Receive(in NullMessage message, long lastBatchReceived)
    {
        if (deferred.AfterBatch <= lastBatchReceived)
        {
            EarliestInput = Stamp.Max(EarliestInput, deferred.EarliestOutput);
        }

        if (message.AfterBatch <= lastBatchReceived)
        {
            EarliestInput = Stamp.Max(EarliestInput, message.EarliestOutput);
        }
        else if (message.EarliestOutput > deferred.EarliestOutput)
        {
            deferred = message;
        }

        if (message.RequestsAbove is { } above)
        {
            peerRequestsAbove = Stamp.Max(above, peerRequestsAbove ?? above);
        }

        peerPushes |= message.Pushes;
    }
}
