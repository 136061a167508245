using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// An LP's earliest input time, and the null messages that it exchanges with its neighbours to raise it. Every batch
/// carries one. It travels alone only if it is pushed, or has been requested.
/// </summary>
internal sealed class NullMessageExchange
{
    /// <summary>
    /// In a cycle with little lookahead, null messages advance time very slowly. After this many, an LP that has no
    /// event to run waits for the next GVT round instead.
    /// </summary>
    private const int MaxSentWhileIdle = 8;

    private readonly LpEngine engine;

    /// <summary>Null if the LP has too many neighbours to hear from each, and relies on the GVT round alone.</summary>
    private readonly Channel[]? inputs;
    private readonly (Channel Channel, OutputLinks Links)[] outputs;
    private readonly Forwarders? forwarders;
    private NullMessaging? strategy;
    private Stamp earliestInput;
    private int idleSendsLeft = MaxSentWhileIdle;
    private bool isBlocked;

    /// <param name="engine">The LP.</param>
    /// <param name="rollsBack">Whether it may undo events.</param>
    public NullMessageExchange(LpEngine engine, bool rollsBack)
    {
        this.engine = engine;
        inputs = engine.Node.Topology.InputsOf(engine.Lp)?.Select(engine.Channels.ChannelTo).ToArray();
        outputs = [];
        if (!engine.Node.Topology.HasTooManyOutputs(engine.Lp))
        {
            Func<int, double> distance = InternalLookahead.Of(engine);
            forwarders = rollsBack ? null : Forwarders.Of(engine, distance);
            outputs =
            [
                .. OutputLinks
                    .ByPeer(engine, distance, forwarders)
                    .Select(peer => (engine.Channels.ChannelTo(peer.Key), peer.Value)),
            ];
        }
    }

    // It is chosen at first use, when all the process's LPs have been counted.
    private NullMessaging Strategy =>
        strategy ??= engine.Node.Tuning.Nulls
            ?? (engine.Node.IsOversubscribed ? NullMessaging.Critical : NullMessaging.Push);

    /// <summary>The earliest input time: nothing before it will come from another LP.</summary>
    public Stamp EarliestInput()
    {
        if (inputs is null)
        {
            return earliestInput;
        }

        Stamp least = Stamp.Never;
        foreach (Channel input in inputs)
        {
            least = Stamp.Min(least, input.NullMessages.EarliestInput);
        }

        earliestInput = Stamp.Max(earliestInput, least);
        return earliestInput;
    }

    /// <summary>
    /// Deadlock recovery (Chen 2003, section 5.3.1). The round's LBTS holds for every channel, so an LP that is blocked
    /// takes it as its earliest input time. So does one that gets no null messages.
    /// </summary>
    /// <param name="poll">The round's poll.</param>
    /// <param name="waitingFor">The stamp that the earliest input time must pass for the LP to go on.</param>
    /// <param name="limit">Nothing from this on may run anyway.</param>
    public void OnPoll(Poll poll, Stamp waitingFor, Stamp limit)
    {
        idleSendsLeft = MaxSentWhileIdle;
        bool wasDeadlocked = isBlocked && waitingFor >= EarliestInput() && inputs is not null;
        if (wasDeadlocked && waitingFor < Stamp.Min(limit, poll.Lbts))
        {
            engine.Counters.Deadlocks++;
        }

        earliestInput = Stamp.Max(earliestInput, isBlocked || inputs is null ? poll.Lbts : poll.Gvt);
    }

    /// <summary>Works out new earliest output times, and requests null messages if the LP cannot go on.</summary>
    /// <param name="first">The LP's first pending event.</param>
    /// <param name="held">The earliest message that it holds back.</param>
    /// <param name="limit">Nobody needs a promise beyond this.</param>
    /// <param name="ranEvents">Whether the turn ran any event.</param>
    /// <param name="blocked">Whether the turn ran all that it could.</param>
    public void EndTurn(Stamp first, Stamp held, Stamp limit, bool ranEvents, bool blocked)
    {
        isBlocked = blocked;
        if (!ranEvents && idleSendsLeft == 0)
        {
            return;
        }

        bool sent = false;
        Stamp forwarded = forwarders?.EarliestOutput(first, earliestInput) ?? Stamp.Never;
        foreach ((Channel channel, OutputLinks links) in outputs)
        {
            NullMessageLink link = channel.NullMessages;
            Stamp earliestOutput = links.EarliestOutput(first, earliestInput, held);
            if (links.HasForwarders)
            {
                earliestOutput = Stamp.Min(earliestOutput, forwarded);
            }

            link.Offer(
                earliestOutput,
                channel.LastSent + (channel.Open is null ? 0 : 1),
                Strategy == NullMessaging.Push
            );
            if (link.Promised < Stamp.Min(earliestOutput, limit) && IsDue(link))
            {
                engine.Channels.SendNullMessage(channel);
                sent = true;
            }
        }

        if (sent && !ranEvents)
        {
            idleSendsLeft--;
        }

        if (blocked && inputs is not null && earliestInput < limit)
        {
            Request(inputs, Stamp.Min(first, held));
        }
    }

    private bool IsDue(NullMessageLink link) =>
        Strategy switch
        {
            NullMessaging.Push => true,
            NullMessaging.Pull => link.IsRequested,

            // Critical channel traversal (Xiao et al. 1999) wakes a neighbour once, when this LP has done all that it
            // can.
            _ => link.IsRequested && isBlocked,
        };

    /// <summary>
    /// Asks the neighbours that hold the LP up, or under critical channel traversal only the one furthest behind.
    /// </summary>
    private void Request(Channel[] from, Stamp waitingFor)
    {
        Channel? critical = null;
        foreach (Channel input in from)
        {
            NullMessageLink link = input.NullMessages;
            if (link.EarliestInput > waitingFor)
            {
                continue;
            }

            if (Strategy != NullMessaging.Critical && link.Request())
            {
                engine.Channels.SendNullMessage(input);
            }

            if (critical is null || link.EarliestInput < critical.NullMessages.EarliestInput)
            {
                critical = input;
            }
        }

        if (critical is not null && critical.NullMessages.Request())
        {
            engine.Channels.SendNullMessage(critical);
        }
    }
}
