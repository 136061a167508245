using Warpline.Components;
using Warpline.Hosting;
using Warpline.Plans;
using Warpline.Types;

namespace Warpline.Statistics;

/// <summary>A family of groups, as a picture shows it.</summary>
internal sealed record PictureGroup(string Name, long Size, string Class);

/// <summary>The links from one family to an inport of another, with an estimate of their messages.</summary>
internal sealed record PictureLink(string From, string To, string Port, long Messages);

/// <summary>A model's groups and links, with the traffic on each.</summary>
internal sealed record Picture(PictureGroup[] Groups, PictureLink[] Links)
{
    /// <summary>The groups and links of a larger model are left out, the smallest and quietest first.</summary>
    private const int MaxGroups = 200;
    private const int MaxLinks = 1000;

    /// <summary>Links that no sampled message has taken are looked for among so many members of a group.</summary>
    private const int MembersSearched = 4;

    /// <summary>How many groups were left out.</summary>
    public int MoreGroups { get; init; }

    public static Picture Of(ModelPlan plan, IEnumerable<KeyValuePair<Flow, long>> traffic)
    {
        PictureGroup[] all =
        [
            .. plan
                .Groups.Where(group => group.Count > 0)
                .GroupBy(group => group.Family)
                .Select(family => new PictureGroup(
                    family.Key,
                    family.Sum(group => (long)group.Count),
                    TypeCatalog.Spell(family.First().Type)
                )),
        ];
        HashSet<string> shown =
        [
            .. all.OrderByDescending(group => group.Size).Take(MaxGroups).Select(group => group.Name),
        ];
        IEnumerable<PictureLink> links = traffic
            .Concat(FlowsOf(plan, shown).Select(flow => KeyValuePair.Create(flow, 0L)))
            .Select(entry => LinkOf(plan, entry.Key, entry.Value))
            .Where(link => shown.Contains(link.From) && shown.Contains(link.To))
            .GroupBy(
                link => link with { Messages = 0 },
                (link, alike) => link with { Messages = alike.Sum(one => one.Messages) }
            )
            .OrderByDescending(link => link.Messages)
            .ThenBy(link => $"{link.From} {link.To} {link.Port}", StringComparer.Ordinal);
        return new Picture(Array.FindAll(all, group => shown.Contains(group.Name)), [.. links.Take(MaxLinks)])
        {
            MoreGroups = all.Length - shown.Count,
        };
    }

    private static PictureLink LinkOf(ModelPlan plan, Flow flow, long messages)
    {
        GroupPlan to = plan.MemberOf(flow.To).Group;
        return new PictureLink(
            plan.MemberOf(flow.From).Group.Family,
            to.Family,
            to.Declared.Handlers[flow.Port].Name,
            messages
        );
    }

    private static IEnumerable<Flow> FlowsOf(ModelPlan plan, HashSet<string> families)
    {
        List<Wire> wires = [];
        foreach (
            GroupPlan group in plan
                .Groups.Where(group => families.Contains(group.Family))
                .DistinctBy(group => group.Family)
        )
        {
            for (int index = 0; index < Math.Min(MembersSearched, group.Count); index++)
            {
                foreach (PortInfo port in group.Declared.Outports)
                {
                    group.GetWires(index, port, wires);
                    foreach (Wire wire in wires.Where(wire => wire.To.Member.Group.Count > 0))
                    {
                        yield return new Flow(group.First, wire.To.Member.Group.First, wire.To.Port.Number);
                    }
                }
            }
        }
    }
}
