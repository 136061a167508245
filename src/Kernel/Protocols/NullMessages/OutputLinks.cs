using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.NullMessages;

/// <summary>The links from one LP to another, and the earliest output time that they allow.</summary>
internal sealed class OutputLinks(int peer)
{
    /// <summary>A path's delays are added in another order than the run adds them, which may round higher.</summary>
    private const double RoundingMargin = 1 - 1e-9;

    /// <summary>More components than this are asked for their guards only when the LP has nothing else to do.</summary>
    private const int FewGuards = 32;

    private readonly List<(Component Sender, double Distance, double Lookahead)> guarded = [];
    private (double Lookahead, double Path) plain = (double.PositiveInfinity, double.PositiveInfinity);
    private (double Lookahead, double Path) all = (double.PositiveInfinity, double.PositiveInfinity);

    public int Peer => peer;

    /// <summary>The exits of an LP, or none if it has too many to serve.</summary>
    public static IEnumerable<OutputLinks> AllOf(Executive host)
    {
        if (host.Node.Topology.IsWide(host.Lp))
        {
            return [];
        }

        Func<int, double> distance = InternalLookahead.Of(host);
        SortedDictionary<int, OutputLinks> exits = [];
        foreach (Component sender in host.Members)
        {
            foreach (Route route in host.LinksOf(sender))
            {
                if (route.Kind == RouteKind.Single)
                {
                    Link(host.Node.Owners[route.Target], sender, route.Lookahead);
                }
                else
                {
                    foreach (int lp in host.Node.Topology.HostsOf(route.Target, route.Count))
                    {
                        Link(lp, sender, route.Lookahead);
                    }
                }
            }
        }

        return exits.Values;

        void Link(int lp, Component sender, double lookahead)
        {
            if (lp == host.Lp)
            {
                return;
            }

            if (!exits.TryGetValue(lp, out OutputLinks? exit))
            {
                exits[lp] = exit = new OutputLinks(lp);
            }

            double before = distance(sender.Id);
            exit.all = (Math.Min(exit.all.Lookahead, lookahead), Math.Min(exit.all.Path, before + lookahead));
            if (sender.Group.HasGuard)
            {
                exit.guarded.Add((sender, before, lookahead));
            }
            else
            {
                exit.plain = (Math.Min(exit.plain.Lookahead, lookahead), Math.Min(exit.plain.Path, before + lookahead));
            }
        }
    }

    /// <summary>A new message comes of a pending event, or of an input that has yet to cross the LP.</summary>
    public Stamp EarliestOutput(Stamp first, Stamp earliestInput, bool thorough)
    {
        (double lookahead, double path) = thorough || guarded.Count <= FewGuards ? plain : all;
        Stamp earliest = Stamp.Min(
            first.After(lookahead),
            Stamp.Max(earliestInput.After(lookahead), Across(earliestInput, path))
        );
        if (!thorough && guarded.Count > FewGuards)
        {
            return earliest;
        }

        foreach ((Component sender, double distance, double link) in guarded)
        {
            Stamp quietUntil = Stamp.Min(first, Across(earliestInput, distance));
            if (quietUntil.After(link) < earliest)
            {
                earliest = Stamp.Min(
                    earliest,
                    Stamp.Max(quietUntil.After(link), Executive.GuardOf(sender, quietUntil))
                );
            }
        }

        return earliest;
    }

    private static Stamp Across(Stamp input, double path) =>
        Stamp.Max(input, Stamp.At((input.Time + path) * RoundingMargin));
}
