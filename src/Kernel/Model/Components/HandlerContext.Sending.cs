using System.Diagnostics;
using System.Runtime.CompilerServices;
using Warpline.Events;

namespace Warpline.Components;

// How messages and timers become events. The common case is inlined into the handler: a plain event goes from
// registers straight into the history and the queue, or the batch for its LP. All else goes through the router.
internal sealed partial class HandlerContext
{
    private const int MaxPriority = 100;
    private const int NormalPriority = 128;

    /// <summary>
    /// The components of this many events at the end of a zero-delay chain are named if it proves a loop.
    /// </summary>
    private const int LoopMembersNamed = 256;

    /// <summary>Which components are this LP's. It is a field so that its own fields are read in place.</summary>
    public readonly Ownership Owners;

    /// <summary>The <see cref="Event.ProtocolTag"/> of the events that are sent from now on.</summary>
    public ushort ProtocolTag;

    private readonly EventQueue queue;
    private readonly IRemoteEvents remote;
    private readonly uint nearLoopRank;
    private readonly uint loopRank;

    /// <summary>
    /// Later times take the slow path. All do if they are rounded, so other runs pay nothing for that.
    /// </summary>
    private readonly double plainTimesEnd;
    private bool routesAll;
    private bool alwaysRoutesAll;
    private bool routesLogged;
    private bool routesRemote;

    /// <summary>Takes the events that the fast path cannot. It is set before any handler runs.</summary>
    public IEventRouter Router { get; set; } = null!;

    /// <summary>Null if the protocol has no use for impact times.</summary>
    public IImpactEncoder? Impacts { get; set; }

    /// <summary>The rank of an event with a modeller's priority and a zero-delay depth of 0.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint RankOf(int priority)
    {
        if ((uint)(priority + MaxPriority) > 2 * MaxPriority)
        {
            ThrowBadPriority(priority);
        }

        return (uint)(priority + NormalPriority);
    }

    /// <summary>From now on, gives the router the events for other LPs.</summary>
    public void RouteRemoteEvents() => routesRemote = true;

    /// <summary>Gives the router every event of a speculative handler. Call it before any such handler runs.</summary>
    public void RouteLoggedEvents() => routesLogged = true;

    /// <summary>From now on, gives the router every event.</summary>
    public void RouteAllEvents()
    {
        alwaysRoutesAll = true;
        routesAll = true;
    }

    /// <summary>The stamp of an event that the running handler causes after a delay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stamp Arrival(double delay, int priority)
    {
        double time = Current.Time + delay;
        return time > Current.Time && time < plainTimesEnd
            ? new Stamp(time, RankOf(priority))
            : ArrivalNow(delay, time, priority);
    }

    /// <summary>The stamp of an event that the running handler causes at a time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stamp ArrivalAt(double time, int priority) =>
        time > Current.Time && time < plainTimesEnd
            ? new Stamp(time, RankOf(priority))
            : ArrivalNow(time - Current.Time, time, priority);

    /// <summary>
    /// Packs a message. <paramref name="box"/> is what its event must keep, or null if it travels inline.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Payload PackMessage<T>(T value, out object? box)
    {
        if (Payload.IsInline<T>())
        {
            box = null;
            return Payload.Of(value);
        }

        // Passing on the caller's own variable would keep it in memory, also where the branch above is the one
        // compiled.
        Payload payload = Packer.PackMessage(value, typeof(T).IsValueType, out object kept);
        box = kept;
        return payload;
    }

    /// <summary>Like <see cref="PackMessage"/>, for a timer's value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Payload PackTimer<T>(T value, out object? box)
    {
        if (Payload.IsInline<T>())
        {
            box = null;
            return Payload.Of(value);
        }

        Payload payload = Packer.PackTimer(value, typeof(T).IsValueType, out object kept);
        box = kept;
        return payload;
    }

    /// <summary>A copy of a value that shares nothing with it that could change.</summary>
    public T CopyOf<T>(T value) =>
        RuntimeHelpers.IsReferenceOrContainsReferences<T>() && value is not null ? (T)Packer.Copy(value) : value;

    /// <summary>Sends a message to every inport that an outport leads to.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Send(
        Component from,
        int port,
        int element,
        Stamp arrival,
        Payload payload,
        object? box,
        EventFlags flags
    )
    {
        ref readonly Route route = ref from.RouteOf(port);
        int target = route.Target;
        if (route.Kind == RouteKind.Indexed && (uint)element < (uint)route.Count)
        {
            target += element;
        }
        else if (route.Kind != RouteKind.Single)
        {
            SendToSeveral(from, port, element, arrival, payload, box, flags);
            return;
        }

        if (arrival.Time < Current.Time + route.Lookahead)
        {
            ThrowTooSoon(from, port, arrival.Time, route.Lookahead);
        }

        Emit(
            Message(from.Id, Current.Time, from.Ordinal++, route, target, arrival, payload, WithBox(flags, box)),
            box,
            Owners.IsLocal(target)
        );
    }

    /// <summary>Sends a message with a declared impact time.</summary>
    public void Send(
        Component from,
        int port,
        int element,
        Stamp arrival,
        Payload payload,
        object? box,
        in Impact impact
    )
    {
        ushort usualTag = ProtocolTag;
        if (Impacts is not null)
        {
            ProtocolTag = Impacts.Encode(impact);
        }

        try
        {
            Send(from, port, element, arrival, payload, box, EventFlags.None);
        }
        finally
        {
            ProtocolTag = usualTag;
        }
    }

    /// <summary>Schedules a timer's firing, or with <see cref="EventFlags.Anti"/> cancels one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PostTimer(
        Component owner,
        int handler,
        int index,
        Stamp due,
        Payload payload,
        object? box,
        EventFlags flags
    ) => Emit(Timer(owner, handler, index, due, payload, box, flags), box, local: true);

    /// <summary>The event of a timer's firing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event Timer(
        Component owner,
        int handler,
        int index,
        Stamp due,
        Payload payload,
        object? box,
        EventFlags flags
    ) =>
        new()
        {
            Time = due.Time,
            SendTime = Event.TimerSendTime(handler),
            Rank = due.Rank,
            Sender = owner.Id,
            Ordinal = (uint)index,
            Target = owner.Id,
            Index = index,
            Port = (byte)handler,
            Flags = WithBox(flags, box),
            ProtocolTag = ProtocolTag,
            Payload = payload,
        };

    /// <summary>The event of a message on one route.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Event Message(
        int sender,
        double sendTime,
        uint ordinal,
        in Route route,
        int target,
        Stamp arrival,
        Payload payload,
        EventFlags flags
    ) =>
        new()
        {
            Time = arrival.Time,
            SendTime = sendTime,
            Rank = arrival.Rank,
            Sender = sender,
            Ordinal = ordinal,
            Target = target,
            Index = route.Index,
            Port = route.Port,
            Flags = flags,
            ProtocolTag = ProtocolTag,
            Payload = payload,
        };

    /// <summary>
    /// The routes that one outport's messages take. <paramref name="offset"/> is to be added to their targets.
    /// </summary>
    public static ReadOnlySpan<Route> Resolve(Component from, int port, int element, out int offset)
    {
        ref readonly Route route = ref from.RouteOf(port);
        if (route.Kind is not (RouteKind.Single or RouteKind.Fan) && (uint)element >= (uint)route.Count)
        {
            ThrowNoElement(from, port, element, route.Count);
        }

        offset = route.Kind switch
        {
            RouteKind.Indexed => element,
            RouteKind.Listed => route.Targets()[element] - route.Target,
            _ => 0,
        };
        if (route.Kind == RouteKind.Array)
        {
            route = ref route.Parts()[element];
        }

        return route.Kind == RouteKind.Fan ? route.Parts() : new ReadOnlySpan<Route>(in route);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static EventFlags WithBox(EventFlags flags, object? box) => box is null ? flags : flags | EventFlags.Boxed;

    private static void ThrowNoElement(Component from, int port, int element, int count) =>
        throw new RuleException($"There is no {from.OutportName(port)}[{element}]: the array has {count} outports.");

    private static void ThrowBadPriority(int priority) =>
        throw new RuleException($"The priority {priority} is outside -{MaxPriority} to {MaxPriority}.");

    private void ThrowTooSoon(Component from, int port, double time, double lookahead) =>
        throw new RuleException(
            $"The delay {time - Current.Time:G10} on {from.OutportName(port)} is below the link's declared "
                + $"lookahead of {lookahead}. Lower the lookahead in Connect."
        );

    // The event is passed by value and this is inlined. Copying an event from memory just after its fields were
    // written there would stall the processor.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private unsafe void Emit(Event e, object? box, bool local)
    {
        Debug.Assert(e.Stamp > Current.Stamp || e.IsTimer, "An effect comes after its cause.");
        Debug.Assert(local == Owners.IsLocal(e.Target), "An event goes to the LP that hosts its target.");
        if (
            (e.Flags & (EventFlags.Anti | EventFlags.Boxed)) != 0
            || routesAll
            || (!local && routesRemote && mode == HandlerMode.Logged)
        )
        {
            Router.Route(e, box);
            return;
        }

        if (mode == HandlerMode.Logged)
        {
            log.Sent.Add() = e;
        }

        ref Event slot = ref local ? ref *queue.Reserve(e.Time) : ref remote.Reserve(Owners.LpOf(e.Target));
        slot = e;
    }

    private void SendToSeveral(
        Component from,
        int port,
        int element,
        Stamp arrival,
        Payload payload,
        object? box,
        EventFlags flags
    )
    {
        foreach (ref readonly Route route in Resolve(from, port, element, out int offset))
        {
            if (arrival.Time < Current.Time + route.Lookahead)
            {
                ThrowTooSoon(from, port, arrival.Time, route.Lookahead);
            }

            int target = route.Target + offset;
            Emit(
                Message(from.Id, Current.Time, from.Ordinal++, route, target, arrival, payload, WithBox(flags, box)),
                box,
                Owners.IsLocal(target)
            );
        }
    }

    /// <summary>
    /// A delay too short to move the clock adds one to the zero-delay depth, so that the cause still comes first.
    /// </summary>
    private Stamp ArrivalNow(double delay, double time, int priority)
    {
        if (Model.Grid is { } grid && double.IsFinite(time))
        {
            time = grid.Round(time);
            delay = time - Current.Time;
            if (delay > 0)
            {
                return new Stamp(time, RankOf(priority));
            }
        }

        if (!(delay >= 0 && time == Current.Time))
        {
            throw new RuleException($"The delay {delay} is not allowed. A delay must be a finite number, at least 0.");
        }

        uint rank = Stamp.Deeper(Current.Rank) | RankOf(priority);
        if (rank >= loopRank)
        {
            throw new ZeroDelayLoopException();
        }

        if (rank >= nearLoopRank)
        {
            AddNote(new Note(Current, NoteKind.LoopMember));
        }

        return new Stamp(Current.Time, rank);
    }
}
