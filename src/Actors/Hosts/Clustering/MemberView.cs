using System.Globalization;
using Akka.Actor;
using Akka.Cluster;

namespace Warpline.Clustering;

/// <summary>
/// A node as its peers see it. Its name, URL and lanes' port travel as its roles, so they are known while the store is
/// away.
/// </summary>
internal sealed record MemberView(string Name, string Status, bool Coordinator, string Address, string? Url)
{
    private const string NameRole = "name-";
    private const string UrlRole = "url-";
    private const string LaneRole = "lane-";

    public static IEnumerable<string> Roles(string name, string? url, int? lanePort)
    {
        yield return NameRole + Uri.EscapeDataString(name);
        if (url is not null)
        {
            yield return UrlRole + Uri.EscapeDataString(url);
        }

        if (lanePort is not null)
        {
            yield return $"{LaneRole}{lanePort}";
        }
    }

    public static int? LanePort(ClusterEvent.CurrentClusterState state, Address node)
    {
        Member? found = state.Members.FirstOrDefault(member => member.Address == node);
        string? port = found is null ? null : Role(found, LaneRole);
        return port is null ? null : int.Parse(port, CultureInfo.InvariantCulture);
    }

    public static IEnumerable<MemberView> Of(ClusterEvent.CurrentClusterState state)
    {
        // The singleton lives on the oldest member.
        Member? oldest = state
            .Members.Where(member => member.Status is MemberStatus.Up or MemberStatus.Leaving)
            .Order(Member.AgeOrdering)
            .FirstOrDefault();
        return state
            .Members.Select(member => new MemberView(
                Role(member, NameRole) ?? "",
                state.Unreachable.Contains(member) ? "unreachable" : Names.Kebab(member.Status.ToString()),
                member.Equals(oldest),
                Membership.AddressOf(member.Address),
                Role(member, UrlRole)
            ))
            .OrderBy(member => member.Name, StringComparer.Ordinal);
    }

    private static string? Role(Member member, string prefix) =>
        member.Roles.FirstOrDefault(role => role.StartsWith(prefix, StringComparison.Ordinal)) is { } role
            ? Uri.UnescapeDataString(role[prefix.Length..])
            : null;
}
