using Warpline.Plans;

namespace Warpline.Federating;

/// <summary>
/// One federate's logical time and open request. It answers from the horizon: the time before which all its messages
/// are known.
/// </summary>
internal sealed class Ambassador(Member member, double until, SavedInbox? saved)
{
    private const double Never = double.PositiveInfinity;

    private Request? open;
    private LoggedStep? asked;
    private double? lookahead;
    private DeliveryOrder order;
    private bool advanced;

    public string Name => member.Name;

    public FederateInbox Inbox { get; } = new(saved);

    public FederateOutbox Outbox { get; } = new(member);

    /// <summary>How many steps it has begun.</summary>
    public long Steps { get; private set; }

    public double Time { get; private set; }

    public bool HasResigned { get; private set; }

    public bool IsWaiting => open is not null;

    public bool IsDone => !IsWaiting && (HasResigned || Time >= until);

    public bool WantsTentative => open?.Op == Service.Flush;

    private double Wanted => Math.Min(open!.Time ?? Never, until);

    /// <summary>
    /// The earliest time for which it may yet send, if no message that is still unknown reaches it before
    /// <paramref name="unknown"/>.
    /// </summary>
    public double Promise(double unknown, double horizon) =>
        Steps == 0 ? 0
        : HasResigned ? Never
        : open?.Op switch
        {
            Service.Advance => After(Wanted),
            Service.Next or Service.Flush => After(
                Math.Max(Time, Math.Min(Math.Min(Wanted, unknown), Inbox.Earliest(horizon)))
            ),
            _ => advanced ? After(Time) : lookahead ?? Never,
        };

    /// <exception cref="BadRequestException">Nothing has changed.</exception>
    public void Accept(LoggedStep turn)
    {
        Request request = FederateJson.ReadRequest(turn.Request);
        if (Fault(turn, request) is { } fault)
        {
            throw new BadRequestException($"{fault}");
        }

        if (request.Op == Service.Join)
        {
            lookahead = request.Lookahead;
            order = request.Order ?? DeliveryOrder.Timestamp;
        }
        else
        {
            Outbox.Take(request, Promise(Never, 0));
        }

        HasResigned = request.Op == Service.Resign;
        Inbox.Acknowledge(HasResigned ? long.MaxValue : Inbox.Consumed);
        open = request;
        asked = turn;
        Steps++;
    }

    /// <summary>Closes the open request as the log says that it was.</summary>
    public void Restore(GrantState memo)
    {
        Inbox.Restore(memo);
        Close(memo.Time);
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

        double news = Inbox.Earliest(horizon);
        bool loose = order == DeliveryOrder.Receive;
        bool flush = open.Op == Service.Flush;
        double time =
            open.Op == Service.Advance
                ? Wanted
                : Math.Max(Time, Math.Min(Math.Min(Wanted, news), flush ? horizon : Never));
        bool due =
            time < horizon
            || horizon >= until
            || (
                time < until
                && open.Op switch
                {
                    Service.Flush => time > Time || Wanted <= Time || news < Never || Inbox.HasTentativeNews(),
                    Service.Next => loose && news < Never,
                    _ => loose,
                }
            );

        // After a recovery the horizon starts low, but the promise that the run has already relied on still binds.
        return due && After(time) >= barrier && !(flush && Inbox.IsCatchingUp)
            ? Grant(time, Inbox.Take(loose || flush ? Never : time, horizon, flush), barrier)
            : null;
    }

    /// <summary>
    /// With no lookahead a federate still cannot send for the very time that it was granted, so time always moves.
    /// </summary>
    private double After(double time) =>
        lookahead is { } ahead ? Math.Max(time + ahead, Math.BitIncrement(time)) : Never;

    private LoggedStep Grant(double time, (Incoming[] Events, string[] Retractions) news, double barrier)
    {
        var reply = new Reply(
            asked!.Step,
            double.IsFinite(time) ? time
                : double.IsFinite(Time) ? Time
                : 0,
            news.Events,
            news.Retractions,
            HasResigned || time >= until
        );
        Close(time);
        return asked with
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

    private FormattableString? Fault(LoggedStep turn, Request request) =>
        request switch
        {
            _ when HasResigned => $"{Name} has resigned, and cannot take part again.",
            _ when turn.Step != Steps || IsWaiting =>
                $"{Name} cannot make step {turn.Step} before step {(IsWaiting ? Steps - 1 : Steps)} has been granted.",
            { Op: Service.Join } when Steps > 0 => $"{Name} has joined already.",
            { Op: not Service.Join } when Steps == 0 =>
                $"{Name} must join first, as in {{\"op\": \"join\", \"lookahead\": 1}}.",
            { Op: Service.Join, Lookahead: < 0 or Never or double.NaN } =>
                $"The lookahead must be a finite number, at least 0, not {request.Lookahead}.",
            { Op: Service.Join } when (request.Send ?? request.Retract ?? (object?)request.Time) is not null =>
                $"A join takes only lookahead and order. Send with the first request after it.",
            { Op: not Service.Join } when (request.Lookahead ?? (object?)request.Order) is not null =>
                $"Only a join takes lookahead and order.",
            { Send.Length: > 0 } when lookahead is null =>
                $"{Name} joined with no lookahead, so it only listens. Join with a lookahead to send.",
            { Op: Service.Advance, Time: null } => $"An advance needs a time.",
            { Time: { } time } when !(time >= Time) => $"Time cannot go back from {Time} to {time}.",
            _ => (FormattableString?)null,
        };
}
