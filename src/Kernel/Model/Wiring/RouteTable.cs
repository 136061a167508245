using Warpline.Components;

namespace Warpline.Plans;

/// <summary>
/// A model's links, checked and compact. Placement, the protocols and the running components all read it.
/// </summary>
/// <remarks>
/// A process that hosts the whole model calls its wiring functions once, and keeps every route. A node that hosts a
/// share keeps only that share's routes, and calls the functions again for any other that it needs to see.
/// </remarks>
internal sealed class RouteTable
{
    private const int MembersPerBlock = 2048;

    /// <summary>A smaller model is wired before a second thread would have started.</summary>
    private const int LeastForWorkers = 4 * MembersPerBlock;

    /// <summary>
    /// So much is kept even of a model that will be shared out, since placement then reads it faster.
    /// </summary>
    private const long SmallBytes = 32 << 20;

    private readonly Lock gate = new();
    private readonly SetUp setUp;
    private readonly Stretch[] stretches;
    private readonly int[] firsts;
    private readonly int components;

    /// <summary>The routes that are kept. The array is replaced, and not changed, once a caller may have it.</summary>
    private RouteBlock?[] blocks;
    private LinkSummary[]? summaries;
    private RouteBlock.Builder? spare;
    private long links;

    public RouteTable(IReadOnlyList<GroupPlan> groups, SetUp setUp)
    {
        this.setUp = setUp;
        List<Stretch> all = [];
        foreach (GroupPlan group in groups)
        {
            components += group.Count;
            for (int index = 0; index < group.Count; index += MembersPerBlock)
            {
                all.Add(new Stretch(group, index, Math.Min(MembersPerBlock, group.Count - index)));
            }
        }

        stretches = [.. all];
        firsts = Array.ConvertAll(stretches, stretch => stretch.First);
        blocks = new RouteBlock?[stretches.Length];
    }

    /// <inheritdoc cref="LinkSummary.Links"/>
    public long Links
    {
        get
        {
            Check();
            return links;
        }
    }

    /// <summary>The size of the routes that are kept.</summary>
    public long Bytes => blocks.Sum(block => block?.Bytes ?? 0);

    /// <inheritdoc cref="LinkSummary.LinkedGroups"/>
    public HashSet<GroupPlan> LinkedGroups()
    {
        Check();
        HashSet<GroupPlan> linked = [];
        Array.ForEach(summaries!, summary => linked.UnionWith(summary.LinkedGroups));
        return linked;
    }

    /// <summary>Wires every component, unless that has been done.</summary>
    /// <param name="keepsAll">Whether this process will host them all, and so should keep their routes.</param>
    /// <exception cref="ModelException">The wiring is wrong.</exception>
    public void Check(bool keepsAll = true)
    {
        if (Volatile.Read(ref summaries) is not null)
        {
            return;
        }

        lock (gate)
        {
            if (summaries is null)
            {
                Volatile.Write(ref summaries, Summarise(keepsAll));
            }
        }
    }

    /// <summary>Keeps the routes of the components that some LPs host, and lets go of the others.</summary>
    /// <param name="owners">Each component's LP.</param>
    /// <param name="lps">The LPs of this process.</param>
    /// <returns>
    /// Finds the block that has a hosted component. The routes stay where they are for as long as this is kept.
    /// </returns>
    public Func<int, RouteBlock> Hold(ushort[] owners, Range lps)
    {
        ushort lowest = (ushort)lps.Start.Value;
        ushort highest = (ushort)(lps.End.Value - 1);
        bool IsHosted(int id) => owners[id] >= lowest && owners[id] <= highest;
        lock (gate)
        {
            RouteBlock?[] held = new RouteBlock?[stretches.Length];
            List<int> missing = [];
            bool isSmall = Bytes <= SmallBytes && Array.TrueForAll(blocks, block => block is not null);
            for (int at = 0; at < held.Length; at++)
            {
                ReadOnlySpan<ushort> ownersHere = owners.AsSpan(firsts[at], stretches[at].Count);
                bool hostsAny = ownersHere.ContainsAnyInRange(lowest, highest);
                if (blocks[at] is { } block && Suits(block, IsHosted, mayHaveMore: isSmall))
                {
                    held[at] = block;
                }
                else if (hostsAny)
                {
                    missing.Add(at);
                }
            }

            blocks = [.. held];
            ForEach(missing, (at, builder) => held[at] = stretches[at].Wire(builder, IsHosted).ToBlock());
            blocks = held;
            return id => held[PlaceOf(id)]!;
        }
    }

    /// <summary>Shows one component's links to a visitor.</summary>
    public void Visit(int sender, LinkVisitor visit)
    {
        int at = PlaceOf(sender);
        if (blocks[at] is { } block && block.Has(sender))
        {
            Routes.Visit(sender, block.Of(sender), visit);
            return;
        }

        GroupPlan group = stretches[at].Group;
        RouteBlock.Builder builder = Interlocked.Exchange(ref spare, null) ?? new RouteBlock.Builder();
        builder.Wire(group, sender - group.First, count: 1).Visit(visit);
        spare = builder;
    }

    /// <summary>Shows every link to a visitor, in order of sender.</summary>
    public void Visit(LinkVisitor visit)
    {
        for (int id = 0; id < components; id++)
        {
            Visit(id, visit);
        }
    }

    /// <summary>The least lookahead of a link between two LPs, or infinity if there is no such link.</summary>
    /// <param name="owners">Each component's LP.</param>
    public double LeastLookaheadBetween(ushort[] owners)
    {
        double least = double.PositiveInfinity;
        Dictionary<int, bool> isOnOneLp = [];
        LinkVisitor lower = Lower;
        Check();
        for (int at = 0; at < stretches.Length; at++)
        {
            int end = firsts[at] + stretches[at].Count;
            for (int id = firsts[at]; id < end && summaries![at].LeastLookahead < least; id++)
            {
                Visit(id, lower);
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

    private static bool Suits(RouteBlock block, Func<int, bool> isHosted, bool mayHaveMore)
    {
        for (int id = block.First; id < block.First + block.Count; id++)
        {
            if (isHosted(id) ? !block.Has(id) : block.Has(id) && !mayHaveMore)
            {
                return false;
            }
        }

        return true;
    }

    private LinkSummary[] Summarise(bool keepsAll)
    {
        var found = new LinkSummary[stretches.Length];
        RouteBlock?[] kept = [.. blocks];
        long bytes = 0;
        ForEach([.. Enumerable.Range(0, stretches.Length)], (at, builder) =>
        {
            found[at] = new LinkSummary(id => stretches[PlaceOf(id)].Group);
            stretches[at].Wire(builder, isWanted: null).Visit(found[at].Add);
            if (keepsAll || Interlocked.Add(ref bytes, builder.Bytes) <= SmallBytes)
            {
                kept[at] = builder.ToBlock();
            }
        });
        blocks = kept;
        Array.ForEach(found, summary => links += summary.Links);
        return found;
    }

    /// <summary>Does something for some blocks, on all cores if they are many.</summary>
    private void ForEach(List<int> places, Action<int, RouteBlock.Builder> wire)
    {
        if (places.Count == 0)
        {
            return;
        }

        int members = places.Sum(at => stretches[at].Count);
        setUp.Begin("Wiring components", members);
        (members < LeastForWorkers ? new SetUp() : setUp).ForEach(places.Count, () =>
        {
            var builder = new RouteBlock.Builder();
            return job =>
            {
                wire(places[job], builder);
                setUp.Advance(stretches[places[job]].Count);
            };
        });
    }

    private int PlaceOf(int id)
    {
        // Only a group's last block is not full, so this is right in the first group.
        int guess = id / MembersPerBlock;
        if (id < firsts[guess] + stretches[guess].Count)
        {
            return guess;
        }

        int at = Array.BinarySearch(firsts, id);
        return at >= 0 ? at : ~at - 1;
    }

    /// <summary>The members of one block.</summary>
    private sealed record Stretch(GroupPlan Group, int Index, int Count)
    {
        public int First => Group.First + Index;

        public RouteBlock.Builder Wire(RouteBlock.Builder builder, Func<int, bool>? isWanted) =>
            builder.Wire(Group, Index, Count, isWanted);
    }
}
