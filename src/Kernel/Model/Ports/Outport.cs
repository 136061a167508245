using System.Runtime.CompilerServices;
using Warpline.Events;

namespace Warpline;

/// <summary>Sends messages to every inport that the model connected it to.</summary>
/// <typeparam name="T">
/// The payload. The receiver gets it as it was when it was sent. An unmanaged one of up to 24 bytes is fastest, and an
/// immutable one is never copied.
/// </typeparam>
public readonly ref struct Outport<T>
{
    private readonly Component owner;
    private readonly int port;
    private readonly int element;

    internal Outport(Component owner, int port, int element)
    {
        this.owner = owner;
        this.port = port;
        this.element = element;
    }

    /// <summary>Sends a message.</summary>
    /// <param name="payload">What the inport's handler gets.</param>
    /// <param name="delay">Simulated time until it arrives; at least the link's lookahead.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Send(T payload, double delay = 0, int priority = 0)
    {
        Payload packed = owner.Context.PackMessage(payload, out object? box);
        owner.Context.Send(owner, port, element, owner.Context.Arrival(delay, priority), packed, box, EventFlags.None);
    }

    /// <summary>Sends a message, and declares which stragglers cannot change it.</summary>
    /// <param name="payload">What the inport's handler gets.</param>
    /// <param name="impact">Its impact time. Without one, it is the time of the event being handled.</param>
    /// <param name="delay">Simulated time until it arrives; at least the link's lookahead.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Send(T payload, Impact impact, double delay = 0, int priority = 0)
    {
        Payload packed = owner.Context.PackMessage(payload, out object? box);
        owner.Context.Send(owner, port, element, owner.Context.Arrival(delay, priority), packed, box, impact);
    }

    /// <summary>Sends a message that arrives at an exact time, with no rounding from a delay.</summary>
    /// <param name="payload">What the inport's handler gets.</param>
    /// <param name="time">When it arrives.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SendAt(T payload, double time, int priority = 0)
    {
        Payload packed = owner.Context.PackMessage(payload, out object? box);
        owner.Context.Send(owner, port, element, owner.Context.ArrivalAt(time, priority), packed, box, EventFlags.None);
    }

    /// <summary>
    /// Sends a message whose delay is only roughly known. It takes the least, unless the run has
    /// <see cref="RunOptions.ApproximateTime"/>.
    /// </summary>
    /// <param name="payload">What the inport's handler gets.</param>
    /// <param name="minDelay">The least delay.</param>
    /// <param name="maxDelay">The greatest delay; at least the outport's reach.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    public void SendWithin(T payload, double minDelay, double maxDelay, int priority = 0) =>
        Send(payload, ApproximateTime.DelayWithin(owner, port, minDelay, maxDelay), priority);

    /// <summary>Sends a message, and returns a handle with which to take it back.</summary>
    /// <param name="payload">What the inport's handler gets.</param>
    /// <param name="delay">Simulated time until it arrives; at least the link's lookahead.</param>
    /// <param name="priority">Breaks ties in time: lower runs first. From -100 to 100.</param>
    public Sent<T> SendRetractable(T payload, double delay, int priority = 0)
    {
        Retraction.CheckAllowed(owner, port, element);
        Stamp arrival = owner.Context.Arrival(delay, priority);
        var receipt = new Receipt(
            arrival.Time,
            owner.Context.Current.Time,
            arrival.Rank,
            owner.Ordinal,
            owner.Id,
            port,
            element
        );
        Payload packed = owner.Context.PackMessage(payload, out object? box);
        var sent = new Sent<T>(receipt, box is not null && packed.IsMutable ? owner.Context.CopyOf(payload) : payload);
        owner.Context.Send(owner, port, element, arrival, packed, box, EventFlags.Retractable);
        return sent;
    }

    /// <summary>Takes a message back, so that it never arrives, and clears the handle.</summary>
    /// <returns>
    /// False if the handle is clear, or the message has arrived or is within its link's lookahead of arriving.
    /// </returns>
    public bool Retract(ref Sent<T> message)
    {
        Sent<T> sent = message;
        message = default;
        return sent.Receipt.Rank != 0
            && Retraction.TryRetract(
                owner,
                sent.Receipt,
                owner.Context.PackMessage(sent.Payload, out object? box),
                box
            );
    }
}

/// <summary>
/// A numbered row of outports. The model connects them one by one, or all at once to a group's members.
/// </summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly ref struct OutportArray<T>
{
    private readonly Component owner;
    private readonly int port;

    internal OutportArray(Component owner, int port)
    {
        this.owner = owner;
        this.port = port;
    }

    /// <summary>How many outports the model connected.</summary>
    public int Count => owner.RouteOf(port).Count;

    /// <summary>One of the outports, from 0 to <see cref="Count"/> - 1.</summary>
    public Outport<T> this[int index] => new(owner, port, index);
}

/// <summary>
/// A handle to a message that may be retracted. Keep it in a field or one of the library's collections.
/// </summary>
/// <typeparam name="T">The payload.</typeparam>
public readonly record struct Sent<T>
{
    internal Sent(Receipt receipt, T payload)
    {
        Receipt = receipt;
        Payload = payload;
    }

    /// <summary>When the message arrives.</summary>
    public double Time => Receipt.Time;

    /// <summary>What was sent.</summary>
    public T Payload { get; }

    internal Receipt Receipt { get; }
}
