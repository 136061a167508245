namespace Warpline.Channels;

/// <summary>One LP's end of its two-way conversation with another.</summary>
internal sealed class Channel(int peer, ITransport transport)
{
    private bool? near;

    public int Peer => peer;

    /// <summary>Asked when first needed, since an LP is made before it knows where its peers are.</summary>
    public bool IsNear => near ??= transport.IsNear(peer);

    /// <summary>The batch being filled.</summary>
    public Batch? Open { get; set; }

    /// <summary>Batches sent and not yet acknowledged, oldest first.</summary>
    public Queue<Batch> Unacknowledged { get; } = new();

    public long LastSent { get; set; }

    public long LastReceived { get; set; }

    /// <summary>Batches that overtook an earlier one, by number.</summary>
    public Dictionary<long, Batch>? Early { get; set; }

    public bool OwesAcknowledgement { get; set; }

    /// <summary>Whether a promise, or a request for one, must go even with no events.</summary>
    public bool OwesNull { get; set; }

    public NullMessageLink Promises => Line ??= new NullMessageLink();

    /// <summary>Null under protocols that make no promises.</summary>
    public NullMessageLink? Line { get; private set; }

    /// <summary>Whether it is in the mailroom's list of channels to flush.</summary>
    public bool IsListed { get; set; }

    /// <summary>What <see cref="LastSent"/> was at the last tick. Anything up to it that is still unacknowledged is overdue.</summary>
    public long SentByLastTick { get; set; }

    /// <summary>Batches up to this number were sent twice, so their objects may still be on their way.</summary>
    public long LastResent { get; set; }
}
