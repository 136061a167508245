using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols;

/// <summary>
/// An LP's half of a protocol: a state machine that takes batches, polls and ticks, works in turns, and answers
/// through a transport. This class is what protocols share; a subclass decides which events may run.
/// </summary>
internal abstract class LogicalProcess
{
    /// <summary>The site's count of memory is shared between threads, so it is told only of changes this large.</summary>
    private const int ChargeStep = 16 * 1024;

    /// <summary>A guess at what a boxed payload takes.</summary>
    private const int BoxBytes = 64;

    private const int LongSuperstep = 1 << 17;

    private readonly ITransport transport;
    private Report? lastReport;
    private long charged;
    private long processedAtPoll;

    protected LogicalProcess(NodeContext site, int lp, ITransport transport)
    {
        this.transport = transport;
        site.Tuning.Check(site.Plan);
        site.CountLp();
        Host = new Executive(site, lp, transport);
        Reporter = lp;
        Host.Instantiate();
        Poll = new Poll(site.Epoch, 0, Stamp.Zero, 0, false, Stamp.Zero, 0);
    }

    public Executive Host { get; }

    /// <summary>This LP's number among those that report to the same parent.</summary>
    public int Reporter { get; set; }

    /// <summary>The latest poll. Until the first, its limit lets nothing run.</summary>
    protected Poll Poll { get; private set; }

    protected Stamp Gvt => Poll.Gvt;

    /// <summary>Only events before this may run.</summary>
    protected Stamp Limit => Stamp.At(Math.Min(Poll.Limit, Poll.Barrier));

    /// <summary>The least lookahead of the links that <see cref="Poll.Lbts"/> is to protect.</summary>
    protected virtual double Lookahead => 0;

    /// <summary>Whether a round is a barrier: the LP answers when it has run all that it may, and that has arrived.</summary>
    protected virtual bool AnswersAtRest => false;

    /// <summary>The earliest message or anti-message that the protocol is keeping back.</summary>
    protected virtual Stamp Withheld => Stamp.Never;

    public void Receive(Batch batch)
    {
        if (batch.Epoch == Poll.Epoch)
        {
            Host.Channels.Receive(batch);
        }
    }

    public void Receive(Poll poll)
    {
        if (poll.Epoch != Poll.Epoch)
        {
            return;
        }

        if (poll.Round == lastReport?.Round)
        {
            transport.Send(lastReport);
        }

        if (poll.Round <= Poll.Round)
        {
            return;
        }

        Poll previous = Poll;
        Poll = poll;
        processedAtPoll = Host.Counters.Processed;
        Host.Unpark(poll.UnderMemoryPressure || poll.Limit < previous.Limit ? Stamp.Never : poll.Lbts);
        if (poll.UnderMemoryPressure)
        {
            Host.History.RollBackAll(Gvt.Next);
        }

        // An event at GVT itself cannot commit yet, and would pin all the undone records behind it.
        if (poll.UnderMemoryPressure && Host.History.Count > 0 && Host.History.IsMostlyBefore(Gvt))
        {
            Host.History.RollBackAll(Gvt);
        }

        if (poll.Limit < previous.Limit)
        {
            Host.History.RollBackAll(Stamp.At(poll.Limit));
        }

        if (poll.UnderMemoryPressure)
        {
            Host.Compact();
        }

        Host.History.CollectFossils(Gvt);
        Host.Import(poll.Import, poll.Barrier);
        OnPoll(previous);
    }

    /// <summary>Marks the passing of real time, after which an unacknowledged batch counts as lost.</summary>
    public void Tick() => Host.Channels.Tick();

    /// <summary>Runs some events and sends what they caused. Returns whether there is more to do without a new message.</summary>
    /// <param name="events">How many events to run at most.</param>
    /// <param name="sync">Whether to write to far peers and answer the poll now. An LP with nothing to do always does.</param>
    public bool Turn(int events, bool sync)
    {
        bool more = !Host.Node.IsOverBudget && Advance(events) == 0;
        if (Host.IsCluttered)
        {
            Host.Compact();
        }

        Charge();
        sync |= !more;
        Host.Channels.Flush(far: sync);
        if (sync && Poll.Round > (lastReport?.Round ?? 0) && IsTimeToAnswer(more))
        {
            Answer();
        }

        return more;
    }

    /// <summary>Runs the events that the protocol allows. Returns what is left of the allowance.</summary>
    protected abstract int Advance(int allowance);

    /// <summary>Runs the event loop with the protocol's policy. Returns what is left of the allowance.</summary>
    protected virtual int Run(Stamp horizon, int allowance) => RunForGood(horizon, allowance);

    protected int RunForGood(Stamp horizon, int allowance)
    {
        Irrevocably policy = default;
        return Host.Run(ref policy, horizon, allowance);
    }

    /// <summary>Runs at most <paramref name="room"/> events beyond GVT. Those at GVT itself always run, so no bound can stall the run.</summary>
    protected int RunThrottled(Stamp horizon, int room, int allowance)
    {
        if (Poll.UnderMemoryPressure)
        {
            room = 0;
        }

        int left = room > 0 ? Run(horizon, room) : 0;
        return left > 0 || room == allowance
            ? allowance - room + left
            : Run(Stamp.Min(horizon, Gvt.Next), allowance - room);
    }

    /// <summary>A new round has begun, and fossils have been collected.</summary>
    protected virtual void OnPoll(Poll previous) { }

    private void Charge()
    {
        long bytes =
            ((long)(Host.Pending + Host.Channels.InFlight) * Event.Size)
            + ((long)Host.Boxes.Count * BoxBytes)
            + Host.History.Bytes;
        if (Math.Abs(bytes - charged) < ChargeStep && !Poll.UnderMemoryPressure)
        {
            return;
        }

        Host.Node.Charge(bytes - charged);
        charged = bytes;
    }

    private bool IsTimeToAnswer(bool more)
    {
        // A long superstep is broken, so that progress shows and a cut need not wait.
        if (AnswersAtRest && Host.Counters.Processed - processedAtPoll < LongSuperstep)
        {
            return !more && Host.Channels.InFlight == 0;
        }

        // While this LP's own batch holds GVT back, another round could change nothing: wait for the acknowledgement.
        return Host.Channels.InFlight == 0
            || !(Gvt >= Limit || Poll.UnderMemoryPressure || Host.Channels.EarliestUnacknowledged <= Gvt);
    }

    private void Answer()
    {
        Stamp queued = Stamp.Min(Host.FirstPending, Host.Channels.TakeMarked(Poll.Round));
        Stamp underWay = Stamp.Min(Withheld, Host.Channels.EarliestUnacknowledged);
        transport.Send(
            lastReport = new Report
            {
                Epoch = Poll.Epoch,
                Round = Poll.Round,
                From = Reporter,
                Earliest = Stamp.Min(queued, underWay),
                Lbts = Stamp.Min(Stamp.Min(queued.After(Lookahead), Host.Outside), underWay),
                Laggard = Host.Lp,
                IrreversibleUpTo = Host.Floor,
                AllAcknowledged = Host.Channels.InFlight == 0,
                OverBudget = Host.Node.IsOverBudget,
                Pending = Host.Pending,
                Counters = Host.Counters,
                Notes = Poll.Import is { WantsTentative: true }
                    ? [.. Host.Notes.Take(Gvt), .. Host.Notes.Tentative()]
                    : Host.Notes.Take(Gvt),
            }
        );
    }
}
