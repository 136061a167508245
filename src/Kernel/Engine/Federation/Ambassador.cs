using Warpline.Plans;

namespace Warpline.Federating;

/// <summary>
/// What a checkpoint keeps of a federate's first <paramref name="Steps"/> requests, so that they need not be read
/// again.
/// </summary>
internal sealed record SavedRequests(long Steps, double? Lookahead, DeliveryOrder Order, SavedOutbox Outbox)
{
    /// <summary>
    /// Where the replay of the log begins. The last steps' grants may not have reached the log, so a checkpoint holds
    /// no grant. The newest that is certain to be logged says all that those before it did.
    /// </summary>
    public long FirstToReplay => Math.Max(0, Steps - 3);
}

/// <summary>
/// One federate's logical time and open request: what the High Level Architecture calls its RTI ambassador.
/// TimeManager.cs defines the horizon and the barrier.
/// </summary>
internal sealed class Ambassador(Member member, double until, SavedInbox? inbox, SavedRequests? saved)
{
    private const double Never = double.PositiveInfinity;

    // The request that waits for its grant, and its line in the log.
    private Request? open;
    private LoggedStep? openStep;

    // Null if the federate only listens.
    private double? lookahead = saved?.Lookahead;
    private DeliveryOrder order = saved?.Order ?? DeliveryOrder.Timestamp;

    /// <summary>The messages of the steps before this have been put in the outbox.</summary>
    private long takenSteps = saved?.Steps ?? 0;

    // Whether it has had a grant since that of its join. Until then it may send for time 0.
    private bool advanced;

    public string Name => member.Name;

    public FederateInbox Inbox { get; } = new(inbox);

    public FederateOutbox Outbox { get; } = new(member, saved?.Outbox);

    /// <summary>How many steps it has begun.</summary>
    public long Steps { get; private set; } = saved?.FirstToReplay ?? 0;

    public double Time { get; private set; }

    public bool HasResigned { get; private set; }

    public bool IsWaiting => open is not null;

    public bool IsDone => !IsWaiting && (HasResigned || Time >= until);

    public bool WantsTentative => open?.Op == Service.Flush;

    private long FirstUngranted => IsWaiting ? Steps - 1 : Steps;

    /// <summary>The time that the open request asks for, but no later than the end of the run.</summary>
    private double Wanted => Math.Min(open!.Time ?? Never, until);

    /// <summary>
    /// The earliest time for which it may yet send, if every message that will reach it before
    /// <paramref name="knownUntil"/> is in its inbox.
    /// </summary>
    public double EarliestSend(double knownUntil, double horizon)
    {
        if (Steps == 0)
        {
            return 0;
        }

        if (HasResigned)
        {
            return Never;
        }

        switch (open?.Op)
        {
            case Service.Advance:
                return After(Wanted);
            case Service.Next or Service.Flush:
                // Its next message may end the request early.
                double nextMessage = Math.Min(knownUntil, Inbox.Earliest(horizon));
                return After(Math.Max(Time, Math.Min(Wanted, nextMessage)));
            default:
                return advanced ? After(Time) : lookahead ?? Never;
        }
    }

    /// <exception cref="BadRequestException">Nothing has changed.</exception>
    public void Accept(LoggedStep logged)
    {
        Request request = FederateJson.ReadRequest(logged.Request);
        if (WhyRefused(logged, request) is { } reason)
        {
            throw new BadRequestException($"{reason}");
        }

        if (request.Op == Service.Join)
        {
            lookahead = request.Lookahead;
            order = request.Order ?? DeliveryOrder.Timestamp;
        }
        else if (Steps >= takenSteps)
        {
            Outbox.Take(request, EarliestSend(Never, 0));
        }

        HasResigned = request.Op == Service.Resign;
        Inbox.Acknowledge(HasResigned ? long.MaxValue : Inbox.Consumed);
        open = request;
        openStep = logged;
        Steps++;
        takenSteps = Math.Max(takenSteps, Steps);
    }

    public SavedRequests Save() => new(takenSteps, lookahead, order, Outbox.Save());

    /// <summary>Closes the open request as the log says that it was.</summary>
    public void Restore(GrantState state)
    {
        Inbox.Restore(state);
        Close(state.Time);
    }

    /// <summary>Answers the open request, if that is safe yet.</summary>
    public LoggedStep? TryGrant(double horizon, double barrier)
    {
        if (open is null)
        {
            return null;
        }

        if (open.Op is Service.Join or Service.Resign)
        {
            return Grant(Time, ([], []), barrier);
        }

        double nextMessage = Inbox.Earliest(horizon);
        bool flush = open.Op == Service.Flush;
        double time = Wanted;
        if (open.Op != Service.Advance)
        {
            time = Math.Min(time, nextMessage);
            time = Math.Max(Time, flush ? Math.Min(time, horizon) : time);
        }

        bool hasAllMessages = time < horizon || horizon >= until;
        bool isDue = hasAllMessages || (time < until && NeedNotWait(time, nextMessage));

        // After a recovery the horizon starts low. A grant must still not let the federate send before the barrier.
        if (!isDue || After(time) < barrier || (flush && Inbox.IsCatchingUp))
        {
            return null;
        }

        double deliverUntil = flush || order == DeliveryOrder.Receive ? Never : time;
        return Grant(time, Inbox.Take(deliverUntil, horizon, flush), barrier);
    }

    /// <summary>Whether the open request may be granted although messages up to that time may still come.</summary>
    private bool NeedNotWait(double time, double nextMessage)
    {
        bool hasMessage = nextMessage < Never;
        bool makesProgress = time > Time || Wanted <= Time;
        return open!.Op switch
        {
            Service.Flush => makesProgress || hasMessage || Inbox.HasNewTentative(),
            Service.Next => order == DeliveryOrder.Receive && hasMessage,
            _ => order == DeliveryOrder.Receive,
        };
    }

    /// <summary>
    /// The earliest time that it may send for after a grant. Even with a lookahead of 0 that is later than the grant,
    /// so that time always advances.
    /// </summary>
    private double After(double time) =>
        lookahead is { } ahead ? Math.Max(time + ahead, Math.BitIncrement(time)) : Never;

    private LoggedStep Grant(double time, (Incoming[] Events, string[] Retractions) delivered, double barrier)
    {
        // JSON has no infinity, so the grant that ends a run with no end time repeats the time before it.
        double lastFinite = double.IsFinite(Time) ? Time : 0;
        double shown = double.IsFinite(time) ? time : lastFinite;
        var reply = new Reply(
            openStep!.Step,
            shown,
            delivered.Events,
            delivered.Retractions,
            End: HasResigned || time >= until
        );
        Close(time);
        return openStep with
        {
            Reply = FederateJson.Write(reply),
            Memo = FederateJson.Write(new GrantState(time, Inbox.Consumed, barrier, Inbox.Handed)),
        };
    }

    private void Close(double time)
    {
        Time = time;
        advanced = open!.Op != Service.Join;
        open = null;
    }

    private FormattableString? WhyRefused(LoggedStep logged, Request request) =>
        request switch
        {
            _ when HasResigned => $"{Name} has resigned, and cannot take part again.",
            _ when logged.Step != Steps || IsWaiting =>
                $"{Name} cannot make step {logged.Step} before step {FirstUngranted} has been granted.",
            { Op: Service.Join } when Steps > 0 => $"{Name} has joined already.",
            { Op: not Service.Join } when Steps == 0 =>
                $"{Name} must join first, as in {{\"op\": \"join\", \"lookahead\": 1}}.",
            { Op: Service.Join, Lookahead: < 0 or Never or double.NaN } =>
                $"The lookahead must be a finite number, at least 0, not {request.Lookahead}.",
            { Op: Service.Join } and not { Send: null, Retract: null, Time: null } =>
                $"A join takes only lookahead and order. Send with the first request after it.",
            { Op: not Service.Join } and not { Lookahead: null, Order: null } =>
                $"Only a join takes lookahead and order.",
            { Send.Length: > 0 } when lookahead is null =>
                $"{Name} joined with no lookahead, so it only listens. Join with a lookahead to send.",
            { Op: Service.Advance, Time: null } => $"An advance needs a time.",
            { Time: { } time } when !(time >= Time) => $"Time cannot go back from {Time} to {time}.",
            _ => (FormattableString?)null,
        };
}
