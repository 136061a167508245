using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Gvt;

namespace Warpline.Protocols.NullMessages;

/// <summary>
/// An LP's earliest input time, and the promises that it trades with its neighbours to raise it. A promise rides on
/// every batch, and travels alone as a null message when it is pushed or asked for.
/// </summary>
internal sealed class NullMessageExchange
{
    /// <summary>In a cycle with little lookahead, promises creep. After this many, an idle LP waits for the next round.</summary>
    private const int IdleOffers = 8;

    private readonly Executive host;
    private readonly Channel[]? inputs;
    private readonly (Channel Channel, OutputLinks Exit)[] outputs;
    private NullMessaging? manner;
    private Stamp safe;
    private int offersLeft = IdleOffers;
    private bool isResting;

    public NullMessageExchange(Executive host)
    {
        this.host = host;
        inputs = host.Node.Topology.InputsOf(host.Lp)?.Select(host.Channels.ChannelTo).ToArray();
        outputs = [.. OutputLinks.AllOf(host).Select(exit => (host.Channels.ChannelTo(exit.Peer), exit))];
    }

    private NullMessaging Manner =>
        manner ??= host.Node.Tuning.Nulls ?? (host.Node.IsCrowded ? NullMessaging.Critical : NullMessaging.Push);

    /// <summary>The earliest input time: nothing before it will come from another LP.</summary>
    public Stamp Listen()
    {
        if (inputs is null)
        {
            return safe;
        }

        Stamp least = Stamp.Never;
        foreach (Channel input in inputs)
        {
            least = Stamp.Min(least, input.Promises.Heard);
        }

        return safe = Stamp.Max(safe, least);
    }

    /// <summary>
    /// Deadlock recovery (Chen 2003, 5.3.1). The GVT round has found the earliest event in all the LPs, with every
    /// channel flushed; an LP that cannot go on takes its word, whatever it seems to wait for. So does one with too many neighbours to trade with.
    /// </summary>
    public void Recover(Poll poll, Stamp waiting, Stamp limit)
    {
        offersLeft = IdleOffers;
        if (isResting && waiting >= Listen() && inputs is not null && waiting < Stamp.Min(limit, poll.Lbts))
        {
            host.Counters.Deadlocks++;
        }

        safe = Stamp.Max(safe, isResting || inputs is null ? poll.Lbts : poll.Gvt);
    }

    /// <summary>Ends a turn: makes new promises, and asks for better ones if the LP cannot go on.</summary>
    /// <param name="first">The LP's first pending event.</param>
    /// <param name="held">The earliest message that it holds back.</param>
    /// <param name="limit">Nobody needs a promise beyond this.</param>
    /// <param name="worked">Whether the turn ran any event.</param>
    /// <param name="resting">Whether the turn ran all that it could.</param>
    public void Exchange(Stamp first, Stamp held, Stamp limit, bool worked, bool resting)
    {
        isResting = resting;
        if (!worked && offersLeft == 0)
        {
            return;
        }

        bool told = false;
        foreach ((Channel channel, OutputLinks exit) in outputs)
        {
            NullMessageLink line = channel.Promises;
            Stamp earliest = Stamp.Min(held, exit.EarliestOutput(first, safe, thorough: resting));
            line.Offer(earliest, channel.LastSent + (channel.Open is null ? 0 : 1), Manner == NullMessaging.Push);

            // Critical channel traversal (Xiao et al. 1999) wakes a neighbour once, when its run is over.
            if (
                line.Told >= Stamp.Min(earliest, limit)
                || !(Manner == NullMessaging.Push || (line.IsAsked && (resting || Manner == NullMessaging.Pull)))
            )
            {
                continue;
            }

            host.Channels.Prompt(channel);
            told = true;
        }

        if (told && !worked)
        {
            offersLeft--;
        }

        if (resting && inputs is not null && safe < limit)
        {
            Ask(Stamp.Min(first, held));
        }
    }

    private void Ask(Stamp waiting)
    {
        Channel? critical = null;
        foreach (Channel input in inputs!)
        {
            if (input.Promises.Heard > waiting)
            {
                continue;
            }

            if (Manner != NullMessaging.Critical && input.Promises.Ask())
            {
                host.Channels.Prompt(input);
            }

            if (critical is null || input.Promises.Heard < critical.Promises.Heard)
            {
                critical = input;
            }
        }

        if (critical?.Promises.Ask() == true)
        {
            host.Channels.Prompt(critical);
        }
    }
}
