using Warpline.Components;
using Warpline.Plans;

namespace Warpline.Placement;

/// <summary>
/// What it costs to cut a link. The shortest link between LPs sets how often they must wait for each other, so a link
/// that is much shorter than most is worth several long ones.
/// </summary>
internal sealed class CutCosts
{
    /// <summary>
    /// A link with no lookahead causes more rollbacks, and stalls conservative protocols. It costs this many times the
    /// costliest other.
    /// </summary>
    private const int ZeroLookaheadFactor = 8;

    private const int MostForShortLink = 64;
    private const int SendersToSample = 1024;

    /// <summary>Three links in four are no longer than this.</summary>
    private readonly double longLookahead;
    private readonly int zeroLookaheadCost = ZeroLookaheadFactor;

    public CutCosts(RouteTable routes, int[] ids)
    {
        List<double> lookaheads = [];
        LinkVisitor sample = (_, in route, targets) =>
        {
            if (route.Lookahead > 0 && !targets.IsEmpty)
            {
                lookaheads.Add(route.Lookahead);
            }
        };
        for (int at = 0; at < ids.Length; at += (ids.Length / SendersToSample) | 1)
        {
            routes.Visit(ids[at], sample);
        }

        if (lookaheads.Count > 0)
        {
            lookaheads.Sort();
            longLookahead = lookaheads[lookaheads.Count * 3 / 4];
            zeroLookaheadCost *= Of(lookaheads[0]);
        }
    }

    public int Of(double lookahead)
    {
        double shortness = longLookahead / lookahead;
        return lookahead > 0 ? (int)Math.Clamp(shortness * shortness, 1, MostForShortLink) : zeroLookaheadCost;
    }
}
