using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Hosting;
using Warpline.Lookback;

namespace Warpline.Protocols.NullMessages;

/// <summary>Some links from one LP's components, and the earliest arrival of a new message that they allow.</summary>
internal sealed class OutputLinks
{
    /// <summary>
    /// A path's delays are added here in another order than the run adds them, which may round higher.
    /// </summary>
    private const double RoundingMargin = 1 - 1e-9;

    /// <summary>The senders that have guards, by their last promises. A promise holds for ever.</summary>
    private readonly PriorityQueue<(Component Sender, double Distance, double Lookahead), Stamp> guarded = new();

    // The least lookahead of the other senders' links, and of the paths that cross the LP and end in one of those.
    private double leastLink = double.PositiveInfinity;
    private double leastPath = double.PositiveInfinity;

    /// <summary>Whether some of the links are those of forwarders, which are counted apart.</summary>
    public bool HasForwarders { get; private set; }

    /// <summary>An LP's links to each of its neighbours.</summary>
    /// <param name="engine">The LP.</param>
    /// <param name="distance">Each component's internal lookahead.</param>
    /// <param name="forwarders">Its forwarders, if any are used.</param>
    public static SortedDictionary<int, OutputLinks> ByPeer(
        LpEngine engine,
        Func<int, double> distance,
        Forwarders? forwarders
    )
    {
        Topology topology = engine.Node.Topology;
        SortedDictionary<int, OutputLinks> byPeer = [];
        foreach (Component sender in engine.Components.Members)
        {
            Dictionary<int, double> lookaheads = [];
            foreach (Route route in engine.Components.LinksOf(sender))
            {
                ReadOnlySpan<int> hosts =
                    route.Kind == RouteKind.Single
                        ? [engine.Node.Owners[route.Target]]
                        : topology.HostsOf(route.Target, route.Count);
                foreach (int lp in hosts)
                {
                    lookaheads[lp] = Math.Min(route.Lookahead, lookaheads.GetValueOrDefault(lp, route.Lookahead));
                }
            }

            lookaheads.Remove(engine.Lp);
            foreach ((int lp, double lookahead) in lookaheads)
            {
                if (!byPeer.TryGetValue(lp, out OutputLinks? links))
                {
                    links = new OutputLinks();
                    byPeer[lp] = links;
                }

                if (forwarders?.Contains(sender.Id) == true)
                {
                    links.HasForwarders = true;
                }
                else
                {
                    links.Add(sender, distance(sender.Id), lookahead);
                }
            }
        }

        return byPeer;
    }

    public void Add(Component sender, double distance, double lookahead)
    {
        if (sender.Group.HasGuard)
        {
            guarded.Enqueue((sender, distance, lookahead), Stamp.Zero);
            return;
        }

        leastLink = Math.Min(leastLink, lookahead);
        leastPath = Math.Min(leastPath, distance + lookahead);
    }

    /// <summary>
    /// The earliest output time. A new message is caused by a pending event, or by an input that has yet to cross the
    /// LP. Only the guards that hold it down are asked again.
    /// </summary>
    /// <param name="firstPending">The LP's first pending event.</param>
    /// <param name="earliestInput">Its earliest input time.</param>
    /// <param name="held">
    /// The earliest message that it holds back. A guard counts that as sent, but after a rollback it is sent anew.
    /// </param>
    public Stamp EarliestOutput(Stamp firstPending, Stamp earliestInput, Stamp held)
    {
        Stamp fromInput = Stamp.Max(earliestInput.After(leastLink), Across(earliestInput, leastPath));
        Stamp earliest = Stamp.Min(held, Stamp.Min(firstPending.After(leastLink), fromInput));
        while (
            guarded.TryPeek(out (Component Sender, double Distance, double Lookahead) link, out Stamp promised)
            && promised < earliest
        )
        {
            Stamp quietUntil = Stamp.Min(firstPending, Across(earliestInput, link.Distance));
            Stamp renewed = Stamp.Max(quietUntil.After(link.Lookahead), Guards.Of(link.Sender, quietUntil));
            renewed = Stamp.Min(renewed, held);
            if (renewed <= promised)
            {
                return promised;
            }

            guarded.DequeueEnqueue(link, renewed);
        }

        return earliest;
    }

    private static Stamp Across(Stamp input, double path) =>
        Stamp.Max(input, Stamp.At((input.Time + path) * RoundingMargin));
}
