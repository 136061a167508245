using Warpline.Components;
using Warpline.Events;
using Warpline.Execution;
using Warpline.Hosting;
using Warpline.Lookback;

namespace Warpline.Protocols.NullMessages;

/// <summary>The links from one LP to another, and the earliest output time that they allow.</summary>
internal sealed class OutputLinks(int peer)
{
    /// <summary>
    /// A path's delays are added here in another order than the run adds them, which may round higher.
    /// </summary>
    private const double RoundingMargin = 1 - 1e-9;

    /// <summary>More components than this are asked for their guards only when the LP has nothing else to do.</summary>
    private const int FewGuards = 32;

    private readonly List<(Component Sender, double Distance, double Lookahead)> guarded = [];
    private LeastDelays unguarded = LeastDelays.None;
    private LeastDelays all = LeastDelays.None;

    public int Peer => peer;

    /// <summary>
    /// An LP's links to each of its neighbours, or none if it has too many neighbours to send them null messages.
    /// </summary>
    public static IEnumerable<OutputLinks> AllOf(LpEngine engine)
    {
        Topology topology = engine.Node.Topology;
        if (topology.HasTooManyOutputs(engine.Lp))
        {
            return [];
        }

        Func<int, double> distance = InternalLookahead.Of(engine);
        SortedDictionary<int, OutputLinks> byPeer = [];
        foreach (Component sender in engine.Components.Members)
        {
            foreach (Route route in engine.Components.LinksOf(sender))
            {
                if (route.Kind == RouteKind.Single)
                {
                    Link(engine.Node.Owners[route.Target], sender, route.Lookahead);
                }
                else
                {
                    foreach (int lp in topology.HostsOf(route.Target, route.Count))
                    {
                        Link(lp, sender, route.Lookahead);
                    }
                }
            }
        }

        return byPeer.Values;

        void Link(int lp, Component sender, double lookahead)
        {
            if (lp == engine.Lp)
            {
                return;
            }

            if (!byPeer.TryGetValue(lp, out OutputLinks? links))
            {
                links = new OutputLinks(lp);
                byPeer[lp] = links;
            }

            links.Add(sender, distance(sender.Id), lookahead);
        }
    }

    /// <summary>
    /// The earliest output time. A new message is caused by a pending event, or by an input that has yet to cross the
    /// LP.
    /// </summary>
    public Stamp EarliestOutput(Stamp firstPending, Stamp earliestInput, bool askAllGuards)
    {
        bool usesGuards = askAllGuards || guarded.Count <= FewGuards;
        LeastDelays least = usesGuards ? unguarded : all;
        Stamp fromInput = Stamp.Max(earliestInput.After(least.Link), Across(earliestInput, least.Path));
        Stamp earliest = Stamp.Min(firstPending.After(least.Link), fromInput);
        if (!usesGuards)
        {
            return earliest;
        }

        foreach ((Component sender, double distance, double lookahead) in guarded)
        {
            Stamp quietUntil = Stamp.Min(firstPending, Across(earliestInput, distance));
            Stamp byLookahead = quietUntil.After(lookahead);
            if (byLookahead < earliest)
            {
                earliest = Stamp.Min(earliest, Stamp.Max(byLookahead, Guards.Of(sender, quietUntil)));
            }
        }

        return earliest;
    }

    private static Stamp Across(Stamp input, double path) =>
        Stamp.Max(input, Stamp.At((input.Time + path) * RoundingMargin));

    private void Add(Component sender, double distance, double lookahead)
    {
        all = all.With(distance, lookahead);
        if (sender.Group.HasGuard)
        {
            guarded.Add((sender, distance, lookahead));
        }
        else
        {
            unguarded = unguarded.With(distance, lookahead);
        }
    }

    /// <summary>The least lookahead of some links, and of the paths that cross the LP and end in one of them.</summary>
    private readonly record struct LeastDelays(double Link, double Path)
    {
        public static LeastDelays None => new(double.PositiveInfinity, double.PositiveInfinity);

        public LeastDelays With(double distance, double lookahead) =>
            new(Math.Min(Link, lookahead), Math.Min(Path, distance + lookahead));
    }
}
