using Warpline.Channels;
using Warpline.Components;
using Warpline.Events;
using Warpline.Hosting;
using Warpline.Lookback;
using Warpline.Protocols.LbGvt;

namespace Warpline.Protocols.Hybrid;

/// <summary>
/// Hybrid LB-GVT (Chen 2003, chapter 7). Only the components of the <see cref="Boundary"/> look back. The interior
/// runs in order and saves nothing, as far as the guard events allow. A boundary component's guard event is the
/// earliest that it could still send inward, so no straggler can reach the interior before the first of them. The
/// interior may always run up to LBTS too, so a guard with no lookahead does not deadlock the run.
/// </summary>
internal sealed class HybridProtocol : LbGvtProtocol
{
    /// <summary>The boundary components that have guards, by the stamps of their guard events.</summary>
    private readonly PriorityQueue<(Component Sender, double Lookahead), Stamp> guardEvents = new();

    /// <summary>The least lookahead into the interior from the boundary components that have none.</summary>
    private readonly double unguardedLookahead = double.PositiveInfinity;

    public HybridProtocol(NodeContext node, int lp, ITransport transport)
        : base(node, lp, transport, Boundary.MarkInterior)
    {
        Dictionary<int, bool> groupHasInterior = [];
        foreach (Component sender in Engine.Components.Members.Where(member => !IsInterior(member.Id)))
        {
            double lookahead = double.PositiveInfinity;
            foreach (Route route in Engine.Components.LinksOf(sender))
            {
                if (LeadsInward(route, groupHasInterior))
                {
                    lookahead = Math.Min(lookahead, route.Lookahead);
                }
            }

            if (sender.Group.HasGuard && double.IsFinite(lookahead))
            {
                guardEvents.Enqueue((sender, lookahead), Stamp.Zero);
            }
            else
            {
                unguardedLookahead = Math.Min(unguardedLookahead, lookahead);
            }
        }
    }

    public static new ProtocolDescriptor Descriptor { get; } =
        LbGvtProtocol.Descriptor with
        {
            Protocol = Protocol.Hybrid,
            Name = "hybrid",
            Create = (node, lp, transport) => new HybridProtocol(node, lp, transport),
        };

    /// <summary>The first guard event. Those that hold up the first real event are renewed first.</summary>
    protected override Stamp InteriorBound()
    {
        Stamp first = Engine.First;
        Stamp quietUntil = Stamp.Min(Lbts, Stamp.Min(first, Outbox.Earliest));
        Stamp bound = Lbts.After(unguardedLookahead);
        while (guardEvents.TryPeek(out (Component Sender, double Lookahead) guard, out Stamp due))
        {
            bool holdsUp = due <= first && first < bound;
            Stamp renewed = holdsUp
                ? Stamp.Max(quietUntil.After(guard.Lookahead), Guards.Of(guard.Sender, quietUntil))
                : due;
            if (renewed <= due)
            {
                return Stamp.Max(Lbts, Stamp.Min(bound, due));
            }

            guardEvents.DequeueEnqueue(guard, renewed);
        }

        return bound;
    }

    private bool LeadsInward(Route route, Dictionary<int, bool> groupHasInterior)
    {
        if (route.Kind == RouteKind.Single)
        {
            return IsInterior(route.Target);
        }

        if (route.Count == 0)
        {
            return false;
        }

        if (!groupHasInterior.TryGetValue(route.Target, out bool hasInterior))
        {
            hasInterior = Enumerable.Range(route.Target, route.Count).Any(IsInterior);
            groupHasInterior[route.Target] = hasInterior;
        }

        return hasInterior;
    }

    private bool IsInterior(int id) =>
        Engine.Context.Owners.IsLocal(id) && Engine.Components.MemberAt(id).SyncMode == SyncMode.Interior;
}
