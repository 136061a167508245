using Warpline.Cli.Pages;
using Warpline.Clustering;
using Warpline.Storage;

namespace Warpline.Cli.Dashboard;

/// <summary>The cluster's members, and any other node that has a share of the run.</summary>
internal static class NodesCard
{
    public static Html Render(MemberView[] members, NodeShare[] shares)
    {
        IEnumerable<string> names = members.Select(member => member.Name).Union(shares.Select(share => share.Name));
        IEnumerable<object?[]> rows = names.Select(name => Row(name, members, shares));
        Html body =
            members.Length + shares.Length == 0
                ? Page.Note("None is working on this run.")
                : Page.Table(["Node", "Status", "LPs", "Components", "Load", "Memory"], rows, names: 2);
        return Page.Card("Nodes", body, "nodes");
    }

    private static object?[] Row(string name, MemberView[] members, NodeShare[] shares)
    {
        MemberView? member = Array.Find(members, known => known.Name == name);
        NodeShare? share = Array.Find(shares, known => known.Name == name);
        string role = member?.Coordinator == true ? "coordinator" : "";

        // A command's own dashboard knows of no members, so its nodes count as up.
        string statusIfNoMember = members.Length == 0 ? "up" : "down";
        return
        [
            Html.Of($"{name} <small>{role}</small>"),
            Page.Pill(member?.Status ?? statusIfNoMember),
            Words.Figure(share?.Lps),
            Words.Figure(share?.Components),
            share is null ? Words.None : Page.Share(share.Load),
            share is null ? Words.None : $"{Words.Figure(share.MemoryBytes >> 20)} MB",
        ];
    }
}
