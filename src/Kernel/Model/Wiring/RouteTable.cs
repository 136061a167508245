using Warpline.Components;

namespace Warpline.Plans;

/// <summary>
/// All of a model's links, checked and compact. The model's wiring functions are called once to make it. Placement, the
/// protocols and the running components then all read it.
/// </summary>
internal sealed class RouteTable
{
    private const int MembersPerBlock = 2048;

    /// <summary>A smaller model is wired before a second thread would have started.</summary>
    private const int LeastForWorkers = 4 * MembersPerBlock;

    private readonly RouteBlock[] blocks;
    private readonly int[] firsts;

    /// <exception cref="ModelException">The wiring is wrong.</exception>
    public RouteTable(IReadOnlyList<GroupPlan> groups, SetUp setUp)
    {
        List<(GroupPlan Group, int Index)> starts = [];
        int components = 0;
        foreach (GroupPlan group in groups)
        {
            components += group.Count;
            for (int index = 0; index < group.Count; index += MembersPerBlock)
            {
                starts.Add((group, index));
            }
        }

        blocks = new RouteBlock[starts.Count];
        firsts = new int[starts.Count];
        setUp.Begin("Wiring components", components);
        (components < LeastForWorkers ? new SetUp() : setUp).ForEach(blocks.Length, () =>
        {
            var builder = new RouteBlock.Builder();
            return job =>
            {
                (GroupPlan group, int index) = starts[job];
                blocks[job] = builder.Build(group, index, Math.Min(MembersPerBlock, group.Count - index));
                firsts[job] = blocks[job].First;
                setUp.Advance(blocks[job].Count);
            };
        });
        foreach (RouteBlock block in blocks)
        {
            Links += block.Links;
        }
    }

    /// <inheritdoc cref="RouteBlock.Links"/>
    public long Links { get; }

    public IReadOnlyList<RouteBlock> Blocks => blocks;

    public RouteBlock BlockOf(int id)
    {
        // Only a group's last block is not full, so this is right in the first group.
        RouteBlock guess = blocks[id / MembersPerBlock];
        if (id < guess.First + guess.Count)
        {
            return guess;
        }

        int at = Array.BinarySearch(firsts, id);
        return blocks[at >= 0 ? at : ~at - 1];
    }

    /// <summary>Shows one component's links to a visitor.</summary>
    public void Visit(int sender, LinkVisitor visit) => Routes.Visit(sender, BlockOf(sender).Of(sender), visit);

    /// <summary>Shows every link to a visitor, in order of sender.</summary>
    public void Visit(LinkVisitor visit)
    {
        foreach (RouteBlock block in blocks)
        {
            for (int id = block.First; id < block.First + block.Count; id++)
            {
                Routes.Visit(id, block.Of(id), visit);
            }
        }
    }

    /// <summary>The least lookahead of a link between two LPs, or infinity if there is no such link.</summary>
    /// <param name="owners">Each component's LP.</param>
    public double LeastLookaheadBetween(ushort[] owners)
    {
        double least = double.PositiveInfinity;
        Dictionary<int, bool> isOnOneLp = [];
        LinkVisitor lower = Lower;
        foreach (RouteBlock block in blocks)
        {
            for (int id = block.First; id < block.First + block.Count && least > 0; id++)
            {
                Routes.Visit(id, block.Of(id), lower);
            }
        }

        return least;

        void Lower(int sender, in Route route, ReadOnlySpan<int> targets)
        {
            if (route.Lookahead >= least)
            {
                return;
            }

            bool crosses =
                route is { Kind: RouteKind.Indexed, Count: > 0 }
                && (owners[route.Target] != owners[sender] || !IsOnOneLp(route));
            foreach (int target in targets)
            {
                crosses |= owners[target] != owners[sender];
            }

            least = crosses ? route.Lookahead : least;
        }

        bool IsOnOneLp(in Route toGroup)
        {
            if (!isOnOneLp.TryGetValue(toGroup.Target, out bool known))
            {
                known = !owners.AsSpan(toGroup.Target, toGroup.Count).ContainsAnyExcept(owners[toGroup.Target]);
                isOnOneLp[toGroup.Target] = known;
            }

            return known;
        }
    }
}
