using System.Runtime.CompilerServices;
using Warpline.Events;

namespace Warpline.Execution;

// How messages and timers become events.
internal sealed partial class Executive
{
    private const int MaxPriority = 100;
    private const int NormalPriority = 128;

    /// <summary>The stamp of an event that the running handler causes after a delay.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stamp Arrival(double delay, int priority)
    {
        double time = Current.Time + delay;
        return time > Current.Time && time < double.PositiveInfinity
            ? new Stamp(time, RankOf(priority))
            : AtOnce(delay, time, priority);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Stamp ArrivalAt(double time, int priority) =>
        time > Current.Time && time < double.PositiveInfinity
            ? new Stamp(time, RankOf(priority))
            : AtOnce(time - Current.Time, time, priority);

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
        ref readonly Route route = ref Routes[from.FirstRoute + port];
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
            Message(from.Id, Current.Time, from.Ordinal++, route, target, arrival, payload, Boxing(flags, box)),
            box,
            IsLocal(target)
        );
    }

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
            Flags = Boxing(flags, box),
            Hint = Hint,
            Payload = payload,
        };

    /// <summary>Sends a message's twin, if a new message could still reach its receivers by the time it is due.</summary>
    public bool Retract(Component from, in Receipt receipt, Payload payload, object? box)
    {
        if (receipt.Sender != from.Id)
        {
            throw new RuleException($"A message can be retracted only by its sender, {Plan.NameOf(receipt.Sender)}.");
        }

        var arrival = new Stamp(receipt.Time, receipt.Rank);
        ReadOnlySpan<Route> routes = Resolve(from, receipt.Port, receipt.Element, out int offset);
        foreach (ref readonly Route route in routes)
        {
            if (arrival < Current.Stamp.After(route.Lookahead))
            {
                return false;
            }
        }

        uint ordinal = receipt.Ordinal;
        EventFlags flags = Boxing(EventFlags.Anti | EventFlags.Retractable, box);
        foreach (ref readonly Route route in routes)
        {
            EmitCarefully(
                Message(from.Id, receipt.SendTime, ordinal++, route, route.Target + offset, arrival, payload, flags),
                box
            );
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static EventFlags Boxing(EventFlags flags, object? box) => box is null ? flags : flags | EventFlags.Boxed;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint RankOf(int priority)
    {
        if ((uint)(priority + MaxPriority) > 2 * MaxPriority)
        {
            ThrowBadPriority(priority);
        }

        return (uint)(priority + NormalPriority);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Event Message(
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
            Hint = Hint,
            Payload = payload,
        };

    private static void ThrowBadPriority(int priority) =>
        throw new RuleException($"The priority {priority} is outside -{MaxPriority} to {MaxPriority}.");

    private static string OutportName(Component from, int port) => from.Group.Declared.Outports[port].Name;

    private void ThrowTooSoon(Component from, int port, double time, double lookahead) =>
        throw new RuleException(
            $"The delay {time - Current.Time:G10} on {OutportName(from, port)} is below the link's declared lookahead of {lookahead}. Lower the lookahead in Connect."
        );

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

            Emit(
                Message(
                    from.Id,
                    Current.Time,
                    from.Ordinal++,
                    route,
                    route.Target + offset,
                    arrival,
                    payload,
                    Boxing(flags, box)
                ),
                box,
                IsLocal(route.Target + offset)
            );
        }
    }

    /// <summary>The routes that one outport's messages take. <paramref name="offset"/> is added to their targets.</summary>
    private ReadOnlySpan<Route> Resolve(Component from, int port, int element, out int offset)
    {
        int at = from.FirstRoute + port;
        Route route = Routes[at];
        offset = route.Kind == RouteKind.Indexed ? element : 0;
        if (route.Kind is RouteKind.Indexed or RouteKind.Array && (uint)element >= (uint)route.Count)
        {
            throw new RuleException(
                $"There is no {OutportName(from, port)}[{element}]: the array has {route.Count} outports."
            );
        }

        if (route.Kind == RouteKind.Array)
        {
            route = Routes[at = route.Target + element];
        }

        return route.Kind == RouteKind.Fan ? Routes.AsSpan(route.Target, route.Count) : Routes.AsSpan(at, 1);
    }

    /// <summary>A delay too short to move the clock goes one step deeper instead, so that the cause still comes first.</summary>
    private Stamp AtOnce(double delay, double time, int priority)
    {
        if (!(delay >= 0 && time == Current.Time))
        {
            throw new RuleException($"The delay {delay} is not allowed. A delay must be a finite number, at least 0.");
        }

        uint rank = Stamp.Deeper(Current.Rank) | RankOf(priority);
        if (rank >= loopRank)
        {
            throw new ZeroDelayLoopException();
        }

        if (rank >= witnessRank)
        {
            Note(new Note(Current, NoteKind.LoopMember));
        }

        return new Stamp(Current.Time, rank);
    }
}
