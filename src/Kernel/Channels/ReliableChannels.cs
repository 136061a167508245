using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Channels;

/// <summary>
/// Makes ordered, reliable channels out of a transport that is neither. Batches are numbered, acknowledged and sent
/// again if need be. The sender answers to GVT for a batch until it is acknowledged (Samadi 1985).
/// </summary>
internal sealed class ReliableChannels(Executive host, ITransport transport)
{
    private const int DenseBelow = 512;
    private const int MaxSpares = 64;

    // With thousands of LPs, a full table in each would take quadratic memory.
    private readonly Channel?[] dense = new Channel?[
        host.Node.Partition.Lps < DenseBelow ? host.Node.Partition.Lps : 0
    ];
    private readonly Dictionary<int, Channel> channels = [];
    private readonly List<Channel> listed = [];
    private readonly HashSet<Channel> waiting = [];
    private readonly Stack<Batch> spares = new();
    private long reportedRound;

    // The earliest event acknowledged by a peer that had already reported in a round in which this LP has not.
    private Stamp marked = Stamp.Never;

    /// <summary>Events sent, or about to be, and not yet acknowledged.</summary>
    public int InFlight { get; private set; }

    /// <summary>Events sent in all.</summary>
    public long Sent { get; private set; }

    /// <summary>Events received in all.</summary>
    public long Received { get; private set; }

    /// <summary>The least stamp among unacknowledged batches.</summary>
    public Stamp EarliestUnacknowledged
    {
        get
        {
            Stamp earliest = Stamp.Never;
            foreach (Channel channel in waiting)
            {
                foreach (Batch batch in channel.Unacknowledged)
                {
                    earliest = Stamp.Min(earliest, batch.Earliest);
                }
            }

            return earliest;
        }
    }

    /// <summary>A slot in the batch for an LP, to be filled before any other call.</summary>
    public ref Event Reserve(int lp)
    {
        Channel channel = ((uint)lp < (uint)dense.Length ? dense[lp] : null) ?? ChannelTo(lp);
        Batch? batch = channel.Open;
        if (batch is null || batch.Count == batch.Events.Length)
        {
            batch = MakeRoom(channel);
        }

        return ref batch.Events[batch.Count++];
    }

    public void Post(int lp, in Event e, object? box)
    {
        ref Event posted = ref Reserve(lp);
        posted = e;
        if (box is null)
        {
            return;
        }

        List<object> boxes = ChannelTo(lp).Open!.Boxes ??= [];
        boxes.Add(box);
        posted.Payload.C = (ulong)boxes.Count;
    }

    /// <summary>Sends what is waiting: to near peers always, to far ones only if asked.</summary>
    public void Flush(bool far)
    {
        int kept = 0;
        for (int i = 0; i < listed.Count; i++)
        {
            Channel channel = listed[i];
            if (!far && !channel.IsNear)
            {
                listed[kept++] = channel;
                continue;
            }

            channel.IsListed = false;
            if (channel is { Open: null, OwesNull: true })
            {
                host.Counters.NullMessages++;
            }

            if (channel.Open is not null)
            {
                Seal(channel);
            }
            else if (channel.OwesAcknowledgement || channel.OwesNull)
            {
                Transmit(channel, new Batch());
            }
        }

        listed.RemoveRange(kept, listed.Count - kept);
    }

    public void Receive(Batch batch)
    {
        Channel channel = ChannelTo(batch.From);
        Release(channel, batch.Acknowledged, batch.ReportedRound);
        NullMessage promise = batch.Promise;
        if (batch.Sequence > 0)
        {
            Accept(channel, batch);
        }

        channel.Line?.Hear(promise, channel.LastReceived);
    }

    /// <summary>Makes the next flush write to a channel, with or without events.</summary>
    public void Prompt(Channel channel)
    {
        channel.OwesNull = true;
        List(channel);
    }

    /// <summary>
    /// The earliest event that a receiver has queued since its report in this round. With the unacknowledged ones, these are
    /// all that no report covers. Call it once a round, after a full flush.
    /// </summary>
    public Stamp TakeMarked(long round)
    {
        Stamp earliest = marked;
        marked = Stamp.Never;
        reportedRound = round;
        return earliest;
    }

    /// <summary>Sends again the batches that have gone a whole tick with no acknowledgement.</summary>
    public void Tick()
    {
        foreach (Channel channel in waiting)
        {
            // A few at a time, so that a slow receiver is not buried in copies.
            foreach (
                Batch overdue in channel
                    .Unacknowledged.TakeWhile(batch => batch.Sequence <= channel.SentByLastTick)
                    .Take(16)
            )
            {
                channel.LastResent = Math.Max(channel.LastResent, overdue.Sequence);
                host.Counters.Resent++;
                Transmit(channel, overdue.Copy());
            }

            channel.SentByLastTick = channel.LastSent;
        }
    }

    public Channel ChannelTo(int lp)
    {
        if (channels.TryGetValue(lp, out Channel? channel))
        {
            return channel;
        }

        channels[lp] = channel = new Channel(lp, transport);
        if (lp < dense.Length)
        {
            dense[lp] = channel;
        }

        return channel;
    }

    private void Accept(Channel channel, Batch batch)
    {
        if (batch.Sequence > channel.LastReceived + 1)
        {
            (channel.Early ??= [])[batch.Sequence] = batch;
            return;
        }

        for (
            Batch? next = batch;
            next?.Sequence == channel.LastReceived + 1;
            channel.Early?.Remove(channel.LastReceived + 1, out next)
        )
        {
            Unpack(next);
            channel.LastReceived++;
        }

        channel.OwesAcknowledgement = true;
        List(channel);
    }

    private Batch MakeRoom(Channel channel)
    {
        if (channel.Open?.Count == Batch.MaxEvents)
        {
            Seal(channel);
        }

        Batch batch = channel.Open ??= spares.TryPop(out Batch? spare) ? spare : new Batch();
        if (batch.Count == batch.Events.Length)
        {
            Array.Resize(ref batch.Events, Math.Clamp(2 * batch.Count, 4, Batch.MaxEvents));
        }

        List(channel);
        return batch;
    }

    private void List(Channel channel)
    {
        if (!channel.IsListed)
        {
            listed.Add(channel);
        }

        channel.IsListed = true;
    }

    private void Seal(Channel channel)
    {
        Batch batch = channel.Open!;
        Stamp earliest = Stamp.Never;
        foreach (ref readonly Event e in batch.Events.AsSpan(0, batch.Count))
        {
            earliest = Stamp.Min(earliest, e.Stamp);
        }

        channel.Open = null;
        batch.Sequence = ++channel.LastSent;
        batch.Earliest = earliest;
        if (channel.Unacknowledged.Count == 0)
        {
            waiting.Add(channel);
        }

        channel.Unacknowledged.Enqueue(batch);
        InFlight += batch.Count;
        Sent += batch.Count;
        Transmit(channel, batch);
    }

    private void Transmit(Channel channel, Batch batch)
    {
        batch.Epoch = host.Node.Epoch;
        batch.From = host.Lp;
        batch.Acknowledged = channel.LastReceived;
        batch.ReportedRound = reportedRound;
        batch.Promise = channel.Line?.Tell() ?? default;
        channel.OwesAcknowledgement = false;
        channel.OwesNull = false;
        transport.Send(channel.Peer, batch);
    }

    private void Release(Channel channel, long acknowledged, long peerRound)
    {
        while (channel.Unacknowledged.TryPeek(out Batch? batch) && batch.Sequence <= acknowledged)
        {
            channel.Unacknowledged.Dequeue();
            if (channel.Unacknowledged.Count == 0)
            {
                waiting.Remove(channel);
            }

            if (peerRound > reportedRound)
            {
                marked = Stamp.Min(marked, batch.Earliest);
            }

            InFlight -= batch.Count;
            if (batch.Sequence <= channel.LastResent || spares.Count == MaxSpares)
            {
                continue;
            }

            batch.Count = 0;
            batch.Boxes?.Clear();
            spares.Push(batch);
        }
    }

    private void Unpack(Batch batch)
    {
        Received += batch.Count;
        foreach (ref readonly Event e in batch.Events.AsSpan(0, batch.Count))
        {
            if ((e.Flags & (EventFlags.Anti | EventFlags.Boxed)) == 0)
            {
                host.Queue.Push(e);
            }
            else
            {
                host.Deliver(e, e.IsAnti ? null : batch.Boxes![(int)e.Payload.C - 1]);
            }
        }
    }
}
