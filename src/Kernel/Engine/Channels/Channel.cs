namespace Warpline.Channels;

/// <summary>One LP's end of its two-way channel with another.</summary>
internal sealed class Channel(int peer, ITransport transport)
{
    private int? node;

    public int Peer => peer;

    /// <summary>It is asked when first needed, since an LP is made before it knows where its peers are.</summary>
    public int Node => node ??= transport.NodeOf(peer);

    public bool IsNear => Node == ITransport.OwnNode;

    /// <summary>The batch being filled.</summary>
    public Batch? Open { get; set; }

    /// <summary>Batches sent and not yet acknowledged, oldest first.</summary>
    public Queue<Batch> Unacknowledged { get; } = new();

    public long LastSent { get; set; }

    public long LastReceived { get; set; }

    /// <summary>Batches that overtook an earlier one, by number.</summary>
    public Dictionary<long, Batch>? OutOfOrder { get; set; }

    /// <summary>Whether an acknowledgement must go at the next flush, even if there are no events to send.</summary>
    public bool OwesAcknowledgement { get; set; }

    /// <summary>The size, in events, of the batches that have been received and not acknowledged.</summary>
    public int Deferred { get; set; }

    /// <summary>The channel that carries this one's events, if that has been chosen. It may be this one.</summary>
    public Channel? Gateway { get; set; }

    /// <summary>If the peer is a gateway, the bundle being filled for it.</summary>
    public Batch? Bundle { get; set; }

    /// <summary>The batch being filled with other LPs' events for the peer.</summary>
    public Batch? Onward { get; set; }

    /// <summary>Whether a null message, or a request for one, must go even if there are no events to send.</summary>
    public bool OwesNullMessage { get; set; }

    /// <summary>The channel's null messages. Asking for them turns them on.</summary>
    public NullMessageLink NullMessages => NullMessagesIfAny ??= new NullMessageLink();

    /// <summary>Null under protocols that send no null messages.</summary>
    public NullMessageLink? NullMessagesIfAny { get; private set; }

    /// <summary>Whether it is in the list of channels to flush.</summary>
    public bool NeedsFlush { get; set; }

    /// <summary>
    /// What <see cref="LastSent"/> was at the last tick. Anything up to it that is still unacknowledged is overdue.
    /// </summary>
    public long SentByLastTick { get; set; }

    /// <summary>
    /// Batches up to this number were sent twice. The first sending may still be in a mailbox, so they cannot be
    /// reused.
    /// </summary>
    public long LastResent { get; set; }
}
