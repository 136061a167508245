using Warpline.Components;

namespace Warpline.Plans;

/// <summary>What is known of the links from one block of components without its routes.</summary>
/// <param name="groupOf">Finds a component's group.</param>
internal sealed class LinkSummary(Func<int, GroupPlan> groupOf)
{
    // A group's links mostly lead to the same group as the link before, so that is tested first.
    private GroupPlan? lastFrom;
    private GroupPlan? lastTo;

    /// <summary>How many links join two components. One that reaches a whole group by index does not count.</summary>
    public long Links { get; private set; }

    public double LeastLookahead { get; private set; } = double.PositiveInfinity;

    /// <summary>The groups that have a member which one of those links joins to another component.</summary>
    public HashSet<GroupPlan> LinkedGroups { get; } = [];

    /// <inheritdoc cref="LinkVisitor"/>
    public void Add(int sender, in Route route, ReadOnlySpan<int> targets)
    {
        Links += targets.Length;
        LeastLookahead = Math.Min(LeastLookahead, route.Lookahead);
        foreach (int target in targets)
        {
            if (target != sender)
            {
                AddGroupOf(sender, ref lastFrom);
                AddGroupOf(target, ref lastTo);
            }
        }
    }

    private void AddGroupOf(int id, ref GroupPlan? last)
    {
        if (last is null || (uint)(id - last.First) >= (uint)last.Count)
        {
            last = groupOf(id);
            LinkedGroups.Add(last);
        }
    }
}
