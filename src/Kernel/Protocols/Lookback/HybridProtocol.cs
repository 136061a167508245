using Warpline.Channels;
using Warpline.Events;
using Warpline.Execution;

namespace Warpline.Protocols.Lookback;

/// <summary>
/// Hybrid LB-GVT (Chen 2003, chapter 7). Only boundary components, which other LPs send to, look back. The interior runs
/// in order and saves nothing, as far as the guard events allow: the earliest that each boundary component could still
/// send inward. Guards take no part in GVT, so zero lookahead does not deadlock.
/// </summary>
internal sealed class HybridProtocol : LbGvtProtocol
{
    private readonly PriorityQueue<(Component Sender, double Lookahead), Stamp> guards = new();
    private readonly double plainLookahead = double.PositiveInfinity;

    public HybridProtocol(NodeContext site, int lp, ITransport transport)
        : base(site, lp, transport)
    {
        Dictionary<int, bool> groupsWithInterior = [];
        foreach (Component sender in Host.Members.Where(member => site.Topology.IsEntry(member.Id)))
        {
            double lookahead = double.PositiveInfinity;
            foreach (Route route in Host.LinksOf(sender))
            {
                if (LeadsInward(route))
                {
                    lookahead = Math.Min(lookahead, route.Lookahead);
                }
            }

            if (sender.Group.HasGuard && double.IsFinite(lookahead))
            {
                guards.Enqueue((sender, lookahead), Stamp.Zero);
            }
            else
            {
                plainLookahead = Math.Min(plainLookahead, lookahead);
            }
        }

        bool LeadsInward(Route route) =>
            route.Kind == RouteKind.Single
                ? IsInterior(route.Target)
                : route.Count > 0
                    && (
                        groupsWithInterior.TryGetValue(route.Target, out bool known)
                            ? known
                            : groupsWithInterior[route.Target] = Enumerable
                                .Range(route.Target, route.Count)
                                .Any(IsInterior)
                    );

        bool IsInterior(int id) => Host.IsLocal(id) && !site.Topology.IsEntry(id);
    }

    /// <summary>The first guard event, after moving on those that hold up the first real one.</summary>
    protected override Stamp Guarded
    {
        get
        {
            Stamp first = Host.First;
            Stamp quietUntil = Stamp.Min(Safe, Stamp.Min(first, Outbox.Earliest));
            Stamp bound = Safe.After(plainLookahead);
            while (guards.TryPeek(out (Component Sender, double Lookahead) guard, out Stamp due))
            {
                Stamp later =
                    due <= first && first < bound
                        ? Stamp.Max(quietUntil.After(guard.Lookahead), Executive.GuardOf(guard.Sender, quietUntil))
                        : due;
                if (later <= due)
                {
                    return Stamp.Max(Safe, Stamp.Min(bound, due));
                }

                guards.DequeueEnqueue(guard, later);
            }

            return bound;
        }
    }

    protected override bool NeedsLeash => true;
}
