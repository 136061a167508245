using System.Diagnostics;
using Warpline.Events;

namespace Warpline.Gvt;

// An LP's half of Samadi's algorithm; GvtRounds.cs has the coordinator's half and the source.
//
// The earliest pending event of each LP would not be enough, for two reasons:
//
// - A message in transit is in no LP's queue. So every batch is acknowledged, and its sender counts it until then.
// - The receiver may report, then get a batch and acknowledge it, and the sender may report after that. Neither would
//   count the batch. So an LP marks its acknowledgements with the last round in which it reported, and a sender that
//   has not yet reported in that round keeps counting the batch.
//
// Why the least report g of a round is a lower bound. Suppose that it is not, and take the first event or anti-message
// before g that an LP handles after its report. It was not pending there at the report, or the report would have
// counted it. The LP did not cause it afterwards, since all that it handled until then was at or after g, and neither
// an effect nor an event that a rollback queues again is before its cause. So it came from another LP after the report.
// By the same argument its sender did not cause it after its own report. So when the sender reported, the message was
// withheld by the protocol, or unacknowledged, or acknowledged by a receiver that had already reported and so marked.
// The sender counts all three, so the message is not before g.
//
// Channels/ReliableChannels.cs sends the acknowledgements and their marks.
//
// The same round gives LBTS, a lower bound on the stamps of the messages that have yet to reach any LP. A message that
// is withheld or unacknowledged may still arrive, so it counts with its own stamp. An event that is in a queue, as a
// marked one is in its receiver's, can only cause later messages, so it counts with the lookahead added. With no
// lookahead that is the next stamp after its own.

/// <summary>Works out what one LP reports in a GVT round.</summary>
internal sealed class LocalMinimum
{
    /// <summary>
    /// The earliest event in the batches whose acknowledgements were marked, since this LP last reported.
    /// </summary>
    private Stamp marked = Stamp.Never;

    /// <summary>
    /// The last round in which this LP reported. It is the mark on every acknowledgement that the LP sends.
    /// </summary>
    public long ReportedRound { get; private set; }

    /// <summary>Notes that a receiver has queued one of this LP's batches.</summary>
    /// <param name="earliest">The least stamp in the batch.</param>
    /// <param name="mark">The last round in which the receiver had reported when it sent the acknowledgement.</param>
    public void OnAcknowledged(Stamp earliest, long mark)
    {
        if (mark > ReportedRound)
        {
            marked = Stamp.Min(marked, earliest);
        }
    }

    /// <summary>
    /// The LP's answer in a round. Ask once in each round, after all its open batches have been sent.
    /// </summary>
    /// <param name="round">The round.</param>
    /// <param name="firstPending">The first event or anti-message that waits in the LP.</param>
    /// <param name="unacknowledged">
    /// The earliest event in the batches that it has sent and that are not acknowledged.
    /// </param>
    /// <param name="withheld">The earliest message or anti-message that its protocol has not let go yet.</param>
    /// <param name="lookahead">The least lookahead of the links for which the protocol wants an LBTS.</param>
    /// <returns>
    /// The local minimum for GVT, and the one for LBTS. An event that is in a queue can send only a lookahead later,
    /// whereas one that is in transit is itself still to arrive.
    /// </returns>
    public (Stamp Earliest, Stamp Lbts) Report(
        long round,
        Stamp firstPending,
        Stamp unacknowledged,
        Stamp withheld,
        double lookahead
    )
    {
        Debug.Assert(round > ReportedRound, "An LP reports once in each round.");
        Stamp queued = Stamp.Min(firstPending, marked);
        Stamp inTransit = Stamp.Min(unacknowledged, withheld);
        marked = Stamp.Never;
        ReportedRound = round;
        return (Stamp.Min(queued, inTransit), Stamp.Min(queued.After(lookahead), inTransit));
    }
}
