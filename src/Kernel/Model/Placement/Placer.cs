using Warpline.Plans;

namespace Warpline.Placement;

/// <summary>
/// Decides which LP hosts each component. Groups with explicit links go through the graph partitioner; the others
/// are cut into ranges of equal weight. The model's own wishes come last and win.
/// </summary>
internal static class Placer
{
    /// <summary>Past this many links, partitioning would cost more than it saves, and ranges are used.</summary>
    private const int MaxLinks = 4_000_000;

    /// <summary>A cut link with no lookahead causes more rollbacks, and stalls conservative protocols.</summary>
    private const int ZeroLookaheadCost = 8;

    /// <summary>Checks the wiring and places the components.</summary>
    /// <param name="plan">The model.</param>
    /// <param name="lps">How many LPs; null for one for each component.</param>
    /// <param name="measured">Each component's measured load, if the run has been going.</param>
    public static Partition Place(ModelPlan plan, int? lps, Func<int, double>? measured = null)
    {
        int count = lps ?? plan.Components;
        Partition.Check(count);

        bool partitioned = lps > 1;
        List<Edge> links = [];
        HashSet<GroupPlan> linked = [];
        plan.VisitWires(
            (from, wire) =>
            {
                if (!partitioned || wire.Element == Wire.Indexed || wire.To.Member.Id == from || links.Count > MaxLinks)
                {
                    return;
                }

                links.Add(new Edge(from, wire.To.Member.Id, wire.Lookahead > 0 ? 1 : ZeroLookaheadCost));
                linked.Add(wire.To.Member.Group);
                linked.Add(plan.MemberOf(from).Group);
            }
        );

        ushort[] owners = new ushort[plan.Components];
        Func<int, bool> isPinned = _ => false;
        if (lps is null)
        {
            for (int id = 0; id < owners.Length; id++)
            {
                owners[id] = (ushort)id;
            }
        }
        else if (partitioned)
        {
            if (links.Count > MaxLinks)
            {
                linked.Clear();
            }

            Func<int, double> weight = measured ?? (id => WeightOf(plan.MemberOf(id)));
            double[] loads = new double[count];
            if (linked.Count > 0)
            {
                PlaceLinked(plan, [.. plan.Groups.Where(linked.Contains)], links, weight, owners, loads);
            }

            foreach (GroupPlan group in plan.Groups.Where(group => !linked.Contains(group)))
            {
                PlaceRange(group, weight, owners, loads);
            }

            Override(plan, owners, count);
            isPinned = id => plan.Description.Pins.ContainsKey(id) || plan.MemberOf(id).Group.Placement is not null;
        }

        Gather(plan.Description.Together, owners, isPinned);
        return Partition.FromOwners(count, owners);
    }

    /// <summary>
    /// The worst placement, for testing: each component on any LP, apart from those that must stay together.
    /// </summary>
    public static Partition Scatter(ModelPlan plan, int lps, ref RandomStream random)
    {
        ushort[] owners = new ushort[plan.Components];
        for (int id = 0; id < owners.Length; id++)
        {
            owners[id] = (ushort)random.Next(lps);
        }

        Gather(plan.Description.Together, owners, _ => false);
        return Partition.FromOwners(lps, owners);
    }

    private static double WeightOf(Member member) =>
        member.Group.Weight is not { } weigh ? 1
        : Ask("weight", member, weigh, member.Index) is var weight && weight >= 0 && double.IsFinite(weight) ? weight
        : throw new ModelException($"The weight of {member.Name} must be a finite number, at least 0.");

    private static T Ask<T>(string what, Member member, Func<int, T> function, int argument)
    {
        try
        {
            return function(argument);
        }
        catch (Exception error) when (error is not OutOfMemoryException)
        {
            throw new ModelException($"The {what} of {member.Name} failed: {error.Message}");
        }
    }

    private static void PlaceLinked(
        ModelPlan plan,
        GroupPlan[] groups,
        List<Edge> links,
        Func<int, double> weight,
        ushort[] owners,
        double[] loads
    )
    {
        int[] ids = [.. groups.SelectMany(group => Enumerable.Range(group.First, group.Count))];
        int Vertex(int id) => ids.Length == plan.Components ? id : Array.BinarySearch(ids, id);
        IEnumerable<Edge> bonds = plan.Description.Together.Select(pair => new Edge(pair.A, pair.B, 1 << 16));
        double[] weights = [.. ids.Select(weight)];
        var graph = Graph.From(
            weights.Any(own => own > 0) ? weights : [.. ids.Select(_ => 1.0)],
            [
                .. links
                    .Concat(bonds)
                    .Select(edge => edge with { A = Vertex(edge.A), B = Vertex(edge.B) })
                    .Where(edge => edge is { A: >= 0, B: >= 0 }),
            ]
        );
        int[] parts = GraphPartitioner.Partition(graph, loads.Length);
        for (int v = 0; v < ids.Length; v++)
        {
            owners[ids[v]] = (ushort)parts[v];
            loads[parts[v]] += weights[v];
        }
    }

    private static void PlaceRange(GroupPlan group, Func<int, double> weight, ushort[] owners, double[] loads)
    {
        double total = 0;
        double before = 0;
        for (int id = group.First; id < group.First + group.Count; id++)
        {
            total += weight(id);
        }

        double[] ends = group.Count < loads.Length ? [] : Shares(loads, total);
        for (int index = 0, lp = 0; index < group.Count; index++)
        {
            // A group too small to give every LP a share fills the lightest ones.
            double own = weight(group.First + index);
            if (group.Count < loads.Length)
            {
                lp = Array.IndexOf(loads, loads.Min());
            }
            else if (total == 0)
            {
                lp = (int)((long)index * loads.Length / group.Count);
            }
            else
            {
                while (lp < loads.Length - 1 && before + (own / 2) >= ends[lp])
                {
                    lp++;
                }
            }

            owners[group.First + index] = (ushort)lp;
            loads[lp] += own;
            before += own;
        }
    }

    /// <summary>
    /// Where each LP's share of a further weight ends, if the lightest are filled to one level. So rounding does not
    /// add up over groups.
    /// </summary>
    private static double[] Shares(double[] loads, double total)
    {
        double level = double.PositiveInfinity;
        double sum = total;
        double end = 0;
        foreach ((int lighter, double load) in loads.Order().Index())
        {
            level = Math.Min(level, (sum += load) / (lighter + 1));
        }

        return [.. loads.Select(load => end += Math.Max(0, level - load))];
    }

    private static void Override(ModelPlan plan, ushort[] owners, int lps)
    {
        foreach (GroupPlan group in plan.Groups.Where(group => group.Placement is not null))
        {
            Func<int, int> place = index => group.Placement!(index, lps);
            for (int index = 0; index < group.Count; index++)
            {
                Pin(group.First + index, Ask("placement", new Member(group, index), place, index));
            }
        }

        foreach ((int id, Func<int, int> lp) in plan.Description.Pins)
        {
            Pin(id, Ask("placement", plan.MemberOf(id), lp, lps));
        }

        void Pin(int id, int lp) =>
            owners[id] =
                lp >= 0 && lp < lps
                    ? (ushort)lp
                    : throw new ModelException(
                        $"The model places {plan.NameOf(id)} on LP {lp}, but this run has LPs 0 to {lps - 1}."
                    );
    }

    /// <summary>
    /// Moves each set of components that must stay together to the LP of its first pinned member, or else its first.
    /// </summary>
    private static void Gather(List<(int A, int B)> pairs, ushort[] owners, Func<int, bool> isPinned)
    {
        Dictionary<int, int> parent = [];
        foreach ((int a, int b) in pairs)
        {
            int x = Root(a);
            int y = Root(b);
            if (isPinned(x) == isPinned(y) ? y < x : isPinned(y))
            {
                (x, y) = (y, x);
            }

            if (x != y)
            {
                parent[y] = x;
            }
        }

        foreach (int id in parent.Keys.ToArray())
        {
            owners[id] = owners[Root(id)];
        }

        int Root(int id)
        {
            while (parent.TryGetValue(id, out int above))
            {
                id = parent[id] = parent.GetValueOrDefault(above, above);
            }

            return id;
        }
    }
}
