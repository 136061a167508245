using System.Diagnostics;
using System.Runtime.InteropServices;
using Warpline.Components;
using Warpline.Events;
using Warpline.Graphs;
using Warpline.Gvt;
using Warpline.Hosting;

namespace Warpline.Channels;

/// <summary>
/// Makes ordered, reliable channels out of a transport that is neither. Batches are numbered and acknowledged, and sent
/// again if no acknowledgement comes. The acknowledgements also serve the GVT algorithm: see
/// <see cref="LocalMinimum"/>, unless the protocol has <see cref="CountedSupersteps"/>.
/// </summary>
internal sealed class ReliableChannels(
    NodeContext node,
    int ownLp,
    ITransport transport,
    PendingEvents pending,
    LocalMinimum localMinimum,
    EventCounter counter
) : IRemoteEvents
{
    /// <summary>With more LPs than this, an array of channels in each would take quadratic memory.</summary>
    private const int MaxLpsInArray = 511;
    private const int MaxSpareBatches = 64;

    /// <summary>Only a few batches are sent again in a tick, so that a slow receiver is not buried in copies.</summary>
    private const int MaxResentPerTick = 16;

    /// <summary>An acknowledgement is not put off for more events than this, since their sender keeps them.</summary>
    private const int MaxDeferredEvents = 1024;

    /// <summary>
    /// A batch counts as so many events more, so that no more than 16 wait for their acknowledgement.
    /// </summary>
    private const int EventsPerBatch = 64;

    private readonly Channel?[] byLp = new Channel?[node.Partition.Lps <= MaxLpsInArray ? node.Partition.Lps : 0];
    private readonly Dictionary<int, Channel> channels = [];
    private readonly List<Channel> toFlush = [];
    private readonly HashSet<Channel> awaitingAcknowledgement = [];
    private readonly Stack<Batch> spares = new();

    // An open batch is a draft, which only this LP's core ever touches. Writing single events to memory that another
    // core has read would wait for that core each time, while one copy of them all waits only once.
    private readonly Stack<Batch> drafts = new();

    private long ticks;

    /// <summary>Null unless the protocol has asked for them, with <see cref="CountSupersteps"/>.</summary>
    public CountedSupersteps? Supersteps { get; private set; }

    /// <summary>Whether an acknowledgement may wait for a batch to carry it.</summary>
    public bool DefersAcknowledgements
    {
        get;
        set
        {
            if (field && !value)
            {
                AcknowledgeAll();
            }

            field = value;
        }
    }

    /// <summary>Events sent and not yet acknowledged.</summary>
    public int InFlight { get; private set; }

    /// <summary>Events sent in all.</summary>
    public long Sent { get; private set; }

    /// <summary>Events received in all.</summary>
    public long Received { get; private set; }

    /// <summary>The least stamp in the batches that are not yet acknowledged.</summary>
    public Stamp EarliestUnacknowledged
    {
        get
        {
            Stamp earliest = Stamp.Never;
            foreach (Channel channel in awaitingAcknowledgement)
            {
                foreach (Batch batch in channel.Unacknowledged)
                {
                    earliest = Stamp.Min(earliest, batch.Earliest);
                }
            }

            return earliest;
        }
    }

    /// <summary>Whether some channel has events or an acknowledgement that a flush has not sent yet.</summary>
    public bool HasUnsent => toFlush.Count > 0;

    /// <summary>Whether the LP has sent anything to another node.</summary>
    public bool HasFarPeer { get; private set; }

    public void CountSupersteps() => Supersteps = new CountedSupersteps(this, ownLp, node.Tuning.DirectChannels);

    public ref Event Reserve(int lp)
    {
        Debug.Assert(lp != ownLp, "An LP has no channel to itself.");
        Channel channel = ((uint)lp < (uint)byLp.Length ? byLp[lp] : null) ?? ChannelTo(lp);
        Batch? batch = channel.Open;
        if (batch is null || batch.Count == batch.Events.Length)
        {
            batch = MakeRoom(channel);
        }

        return ref batch.Events[batch.Count++];
    }

    /// <summary>
    /// Adds an event to the batch for an LP. <paramref name="box"/> is its payload, if that is an object.
    /// </summary>
    public void Post(int lp, in Event e, object? box)
    {
        ref Event posted = ref Reserve(lp);
        posted = e;
        if (box is null)
        {
            return;
        }

        Batch batch = ChannelTo(lp).Open!;
        batch.Boxes ??= [];
        batch.Boxes.Add(box);
        posted.Payload.Handle = batch.Boxes.Count;
        batch.Charges ??= [];
        batch.Charges.Add((e.Payload, pending.Memory.Add(e.Payload, box)));
    }

    /// <summary>Sends what is waiting: to LPs in this process always, and to others only if asked.</summary>
    public void Flush(bool toOtherNodes)
    {
        int kept = 0;
        for (int i = 0; i < toFlush.Count; i++)
        {
            Channel channel = toFlush[i];
            if (toOtherNodes || channel.IsNear)
            {
                Flush(channel);
            }
            else
            {
                toFlush[kept++] = channel;
            }
        }

        toFlush.RemoveRange(kept, toFlush.Count - kept);
        if (toOtherNodes)
        {
            Supersteps?.SendBundles();
        }
    }

    public void Receive(Batch batch)
    {
        Channel channel = ChannelTo(batch.From);
        OnAcknowledged(channel, batch.Acknowledged, batch.ReportedRound);
        NullMessage nullMessage = batch.NullMessage;
        if (batch.Sequence > 0)
        {
            Accept(channel, batch);
        }

        channel.NullMessagesIfAny?.Receive(nullMessage, channel.LastReceived);
    }

    /// <summary>Makes the next flush write to a channel, with events or without.</summary>
    public void SendNullMessage(Channel channel)
    {
        channel.OwesNullMessage = true;
        MarkForFlush(channel);
    }

    /// <summary>Sends again the batches that have gone a whole tick with no acknowledgement.</summary>
    public void Tick()
    {
        if (DefersAcknowledgements)
        {
            AcknowledgeAll();
            Flush(toOtherNodes: true);

            // A deferred acknowledgement may itself take a tick.
            if (++ticks % 2 != 0)
            {
                return;
            }
        }

        foreach (Channel channel in awaitingAcknowledgement)
        {
            IEnumerable<Batch> overdue = channel.Unacknowledged.TakeWhile(batch =>
                batch.Sequence <= channel.SentByLastTick
            );
            foreach (Batch batch in overdue.Take(MaxResentPerTick))
            {
                channel.LastResent = Math.Max(channel.LastResent, batch.Sequence);
                counter.Counters.Resent++;
                Transmit(channel, batch.Copy());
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

        channel = new Channel(lp, transport);
        channels[lp] = channel;
        if (lp < byLp.Length)
        {
            byLp[lp] = channel;
        }

        return channel;
    }

    /// <summary>Numbers and sends the events of a draft, and leaves it empty.</summary>
    public void Send(Channel channel, Batch draft, Stamp earliest = default)
    {
        InFlight += draft.Count;
        Batch batch = spares.TryPop(out Batch? spare) ? spare : new Batch();
        batch.TakeContentsOf(draft);
        batch.Sequence = ++channel.LastSent;
        batch.Earliest = earliest;
        if (channel.Unacknowledged.Count == 0)
        {
            awaitingAcknowledgement.Add(channel);
        }

        channel.Unacknowledged.Enqueue(batch);
        Transmit(channel, batch);
    }

    /// <summary>Queues some of a batch's events.</summary>
    public void Unpack(Batch batch, int start, int count)
    {
        Received += count;
        EventQueue queue = pending.Queue;
        Prefetch.Events(batch.Events.AsSpan(start, count));
        foreach (ref readonly Event e in batch.Events.AsSpan(start, count))
        {
            Debug.Assert(node.Owners[e.Target] == ownLp, "A batch holds only events for its receiver.");
            if ((e.Flags & (EventFlags.Anti | EventFlags.Boxed)) == 0)
            {
                queue.Push(e);
            }
            else
            {
                pending.Add(e, e.IsAnti ? null : batch.Boxes![e.Payload.Handle - 1]);
            }
        }
    }

    private void AcknowledgeAll()
    {
        foreach (Channel channel in channels.Values.Where(channel => channel.Deferred > 0))
        {
            channel.OwesAcknowledgement = true;
            MarkForFlush(channel);
        }
    }

    private void Flush(Channel channel)
    {
        channel.NeedsFlush = false;
        if (channel.Open is not null)
        {
            SendOpenBatch(channel);
        }

        if (channel.OwesAcknowledgement || channel.OwesNullMessage)
        {
            if (channel.OwesNullMessage)
            {
                counter.Counters.NullMessages++;
            }

            Transmit(channel, new Batch());
        }
    }

    /// <summary>
    /// Queues a batch's events if it is the next in order, and those of any that overtook it. A repeat is only
    /// acknowledged again.
    /// </summary>
    private void Accept(Channel channel, Batch batch)
    {
        if (batch.Sequence > channel.LastReceived + 1)
        {
            channel.OutOfOrder ??= [];

            // The transport may use the batch's array again.
            channel.OutOfOrder[batch.Sequence] = batch.Copy();
            return;
        }

        bool isRepeat = batch.Sequence <= channel.LastReceived;
        Batch? next = batch;
        while (next?.Sequence == channel.LastReceived + 1)
        {
            if (Supersteps is null)
            {
                Unpack(next, 0, next.Count);
            }
            else
            {
                Supersteps.Receive(next);
            }

            channel.Deferred += next.Count + EventsPerBatch;
            channel.LastReceived++;
            channel.OutOfOrder?.Remove(channel.LastReceived + 1, out next);
        }

        if (!DefersAcknowledgements || isRepeat || channel.Deferred >= MaxDeferredEvents)
        {
            channel.OwesAcknowledgement = true;
            MarkForFlush(channel);
        }
    }

    private Batch MakeRoom(Channel channel)
    {
        if (channel.Open?.Count == Batch.MaxEvents)
        {
            SendOpenBatch(channel);
        }

        channel.Open ??= drafts.TryPop(out Batch? draft) ? draft : new Batch();
        Batch batch = channel.Open;
        if (batch.Count == batch.Events.Length)
        {
            Array.Resize(ref batch.Events, Math.Clamp(2 * batch.Count, 4, Batch.MaxEvents));
        }

        MarkForFlush(channel);
        return batch;
    }

    private void MarkForFlush(Channel channel)
    {
        if (!channel.NeedsFlush)
        {
            toFlush.Add(channel);
        }

        channel.NeedsFlush = true;
    }

    private void SendOpenBatch(Channel channel)
    {
        Batch draft = channel.Open!;
        Stamp earliest = Stamp.Never;
        foreach (ref readonly Event e in draft.Events.AsSpan(0, draft.Count))
        {
            earliest = Stamp.Min(earliest, e.Stamp);
        }

        Sent += draft.Count;
        channel.Open = null;
        if (Supersteps is null)
        {
            Send(channel, draft, earliest);
        }
        else
        {
            Supersteps.Send(channel, draft, earliest);
        }

        if (drafts.Count < MaxSpareBatches)
        {
            drafts.Push(draft);
        }
    }

    private void Transmit(Channel channel, Batch batch)
    {
        batch.Epoch = node.Epoch;
        batch.From = ownLp;
        batch.Acknowledged = channel.LastReceived;
        batch.ReportedRound = localMinimum.ReportedRound;
        batch.NullMessage = channel.NullMessagesIfAny?.Send() ?? default;
        HasFarPeer |= !channel.IsNear;
        channel.Deferred = 0;
        channel.OwesAcknowledgement = false;
        channel.OwesNullMessage = false;
        transport.Send(channel.Peer, batch);
    }

    private void OnAcknowledged(Channel channel, long upTo, long mark)
    {
        Debug.Assert(upTo <= channel.LastSent, "Only a batch that was sent can be acknowledged.");
        while (channel.Unacknowledged.TryPeek(out Batch? batch) && batch.Sequence <= upTo)
        {
            channel.Unacknowledged.Dequeue();
            if (channel.Unacknowledged.Count == 0)
            {
                awaitingAcknowledgement.Remove(channel);
            }

            if (Supersteps is null)
            {
                localMinimum.OnAcknowledged(batch.Earliest, mark);
            }

            InFlight -= batch.Count;
            foreach ((Payload payload, ValueFacts? facts) in CollectionsMarshal.AsSpan(batch.Charges))
            {
                pending.Memory.Remove(payload, facts);
            }

            batch.Charges?.Clear();
            if (batch.Sequence > channel.LastResent && spares.Count < MaxSpareBatches)
            {
                batch.Boxes?.Clear();
                spares.Push(batch);
            }
        }
    }
}
