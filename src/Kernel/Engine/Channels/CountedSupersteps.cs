using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Events;
using Warpline.Gvt;

namespace Warpline.Channels;

// A barrier by counting, as in YAWNS (Nicol 1993), for a protocol under which nothing that is sent in one round can run
// in the same round.
//
// An LP reports as soon as it has sent its events. Its report says how many it sent to each LP, and has their least
// stamp in its minimum. The next poll carries the sums, and an LP neither runs nor reports until all its events have
// come. So whatever was sent before the reports of one round is in its receiver's queue at the reports of the next,
// and may count as queued for LBTS. A round thus waits for two trips between nodes. With Samadi's acknowledgements it
// would wait for four, and have twice the messages.
//
// Acknowledgements then only serve to notice a loss. They go with the next batch, or seldom by themselves.

/// <summary>One LP's counts of the events that it sends and receives in each superstep.</summary>
internal sealed class CountedSupersteps(ReliableChannels channels, int ownLp, int directChannels)
{
    private readonly Gateways gateways = new(channels, directChannels);
    private readonly EventCounts sent = new();

    /// <summary>
    /// What has come of the odd and the even supersteps. No LP can be further ahead than one, since each round needs
    /// this LP's report.
    /// </summary>
    private readonly EventCount[] received = new EventCount[2];
    private Stamp earliestSent = Stamp.Never;
    private EventCount expected;
    private long reportedRound;
    private bool isWaiting;

    public void OnPoll(Poll poll)
    {
        Debug.Assert(poll.Round == reportedRound + 1, "Every round has this LP's report.");
        expected = Array.Find(poll.Expected, count => count.Lp == ownLp);
        isWaiting = true;
    }

    /// <summary>Whether all of the last superstep's events have come. It passes on those of other LPs.</summary>
    public bool HasAllInput()
    {
        EventCount come = received[reportedRound & 1];
        if (isWaiting && come.Passing == expected.Passing)
        {
            Debug.Assert(come.Own <= expected.Own, "No more events come than were sent.");
            gateways.PassOn();
            isWaiting = come.Own < expected.Own;
        }

        return !isWaiting;
    }

    /// <summary>Counts and sends the events of a draft, of which none is before a stamp.</summary>
    public void Send(Channel channel, Batch draft, Stamp earliest)
    {
        int count = draft.Count;
        earliestSent = Stamp.Min(earliestSent, earliest);
        draft.Superstep = reportedRound + 1;
        sent.Add(new EventCount(channel.Peer, Own: count, Passing: 0));
        int first = gateways.Send(channel, draft);
        if (first != channel.Peer)
        {
            sent.Add(new EventCount(first, Own: 0, Passing: count));
        }
    }

    public void SendBundles() => gateways.SendBundles();

    /// <summary>Counts the events of a batch, and queues those that are this LP's.</summary>
    public void Receive(Batch batch)
    {
        Debug.Assert(batch.Superstep - reportedRound is 0 or 1, "A batch is of the last superstep or of this one.");
        int own = 0;
        int start = 0;
        ReadOnlySpan<BundleSegment> segments = CollectionsMarshal.AsSpan(batch.Segments);
        foreach (BundleSegment segment in segments.IsEmpty ? [new BundleSegment(ownLp, batch.Count)] : segments)
        {
            if (segment.Lp == ownLp)
            {
                channels.Unpack(batch, start, segment.Count);
                own += segment.Count;
            }
            else
            {
                gateways.Keep(batch, start, segment);
            }

            start += segment.Count;
        }

        ref EventCount come = ref received[batch.Superstep & 1];
        come = new EventCount(ownLp, come.Own + own, come.Passing + batch.Count - own);
    }

    /// <summary>Ends the superstep. Returns what was sent in it, and the least stamp of that.</summary>
    public (EventCount[] Sent, Stamp Earliest) Report()
    {
        Debug.Assert(!isWaiting, "An LP reports only when it has all its input.");
        Stamp earliest = earliestSent;
        earliestSent = Stamp.Never;
        received[reportedRound & 1] = default;
        reportedRound++;
        return (sent.Take(), earliest);
    }
}
